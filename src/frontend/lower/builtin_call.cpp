#include "frontend/lower/builtin_call.h"

#include "frontend/lower/expressions.h"
#include "frontend/lower/references.h"
#include "support/format.h"
#include "support/strings.h"

namespace absim::frontend {
namespace {

using Kind = ast::Expr::Kind;

/// `Boid` of `Boid.pos.x`.
const ast::Expr& without_members(const ast::Expr& expr) {
  return expr.kind == Kind::Member ? without_members(expr.operands[0]) : expr;
}

/// Whether it is a name that no variable has.
bool is_free_name(const FunctionLowering& lowering, const ast::Expr& expr) {
  return expr.kind == Kind::Variable && lowering.find(expr.name.text) == nullptr &&
         !lowering.symbols.is_variable(expr.name.text);
}

}  // namespace

void Call::expect(size_t least, size_t most, const std::string& usage) const {
  if (size() >= least && size() <= most) return;
  lowering.fail(expr.range,
                fmt::format("'{}' does not take {}", expr.name.text,
                            counted(static_cast<int64_t>(size()), "argument")),
                fmt::format("expected {}({})", expr.name.text, usage));
}

void Call::require(std::initializer_list<Context> allowed, const std::string& where) const {
  lowering.require(expr.name, allowed, where);
}

bool Call::has_only_values() const {
  for (size_t i = 0; i < size(); ++i) {
    const ast::Expr& argument = expr.operands[i];
    const bool names_function =
        is_free_name(lowering, argument) && !lowering.symbols.functions(argument.name.text).empty();
    if (argument.kind == Kind::String || selects(i) || names_type(i) || names_function)
      return false;
  }
  return true;
}

std::vector<Value> Call::values() {
  std::vector<Value> all;
  for (size_t i = 0; i < size(); ++i) all.push_back(value(i));
  return all;
}

const Value& Call::value(size_t i) {
  if (!values_.contains(i)) values_[i] = lower(lowering, expr.operands[i]);
  return values_[i];
}

const Value& Call::vector(size_t i) {
  if (value(i).is(TypeKind::Vector)) return value(i);
  lowering.fail(value(i).range,
                fmt::format("expected a float2 or float3, found {}", value(i).type->name));
}

const Value& Call::place(size_t i) {
  values_[i] = dereferenced(lowering, value(i));
  if (value(i).is(TypeKind::Place)) return value(i);
  lowering.fail(value(i).range, fmt::format("expected a place, found {}", value(i).type->name));
}

std::vector<Expr> Call::components(size_t i, size_t count) {
  std::vector<Expr> result;
  if (count == 1 || value(i).type->is_number()) {
    result.assign(count, lowering.share(real(i)));
    return result;
  }
  for (const Expr& leaf :
       lowering.converted(value(i), ir::vector_type(static_cast<int>(count))).leaves) {
    result.push_back(lowering.share(leaf));
  }
  return result;
}

bool Call::names_type(size_t i) const {
  const ast::Expr& root = without_members(expr.operands[i]);
  return is_free_name(lowering, root) && lowering.symbols.is_type(root.name.text);
}

TypePtr Call::population(size_t i) const {
  const ast::Expr& root = without_members(expr.operands[i]);
  TypePtr type = is_free_name(lowering, root) ? lowering.symbols.type(root.name) : ir::void_type();
  if (type->population < 0)
    lowering.fail(root.range, "expected the name of an agent or place type");
  return type;
}

const std::string& Call::text(size_t i) const {
  const ast::Expr& argument = expr.operands[i];
  if (argument.kind != Kind::String || argument.name.text.empty()) {
    lowering.fail(argument.range, "expected a name in double quotes");
  }
  return argument.name.text;
}

}  // namespace absim::frontend
