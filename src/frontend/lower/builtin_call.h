// The view that a built-in function or a query has of its call.
#pragma once

#include <map>

#include "frontend/lower/function_lowering.h"

namespace absim::frontend {

/// Arguments are lowered only when asked for, because some name a type, function or file.
class Call {
 public:
  Call(FunctionLowering& lowering, const ast::Expr& expr) : lowering(lowering), expr(expr) {}

  FunctionLowering& lowering;
  const ast::Expr& expr;

  size_t size() const { return expr.operands.size(); }

  /// `usage` lists the parameters, for the message.
  void expect(size_t least, size_t most, const std::string& usage) const;
  void require(std::initializer_list<Context> allowed, const std::string& where) const;

  bool has_only_values() const;
  std::vector<Value> values();
  const Value& value(size_t i);
  bool has_value(size_t i) const { return values_.contains(i); }  // it has been lowered
  Expr integer(size_t i) { return lowering.converted(value(i), ir::int_type()).scalar(); }
  Expr real(size_t i) { return lowering.converted(value(i), ir::float_type()).scalar(); }
  const Value& vector(size_t i);
  /// A reference to one is read.
  const Value& place(size_t i);

  /// A number or vector as `count` floats that are cheap to repeat. A number is repeated.
  std::vector<Expr> components(size_t i, size_t count);

  /// Whether the argument is `Type` or `Type.member`.
  bool names_type(size_t i) const;
  bool selects(size_t i) const {
    return i < size() && expr.operands[i].kind == ast::Expr::Kind::Selection;
  }
  TypePtr population(size_t i) const;
  const std::string& text(size_t i) const;

 private:
  std::map<size_t, Value> values_;
};

}  // namespace absim::frontend
