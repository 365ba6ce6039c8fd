// What an expression of the model lowers to: its type, and an IR expression for each leaf.
#pragma once

#include <string>
#include <vector>

#include "ir/expr.h"
#include "ir/type.h"
#include "support/source.h"

namespace absim::frontend {

using ir::Expr;
using ir::Op;
using ir::Scalar;
using ir::TypePtr;
using TypeKind = ir::Type::Kind;

/// A place's value ends with leaves that are not stored: x, y, z and the weight of its edge.
constexpr int kPlaceLeaves = 4;

struct Value {
  TypePtr type = ir::void_type();
  std::vector<Expr> leaves;  // an array is given by its first element
  SourceRange range;
  std::string read_only = "this is not a variable";  // empty if it can be assigned

  /// `min`, `max`, `abs` and `clamp` give floats. If they were given whole numbers, this is the
  /// same value as one, which can be used where an int is needed.
  Expr whole;

  bool is(TypeKind kind) const { return type->kind == kind; }
  /// Whether it is an int, or an agent's id, which takes part in arithmetic as an int.
  bool acts_as_int() const { return is(TypeKind::Int) || type == ir::id_type(); }
  /// The population that it is one of, or refers to; -1 for other types.
  int population() const { return is(TypeKind::Reference) ? type->referent() : type->population; }

  /// Null unless it is a whole number, or has one.
  Expr as_whole() const { return type->is_integer() ? scalar() : whole; }
  const Expr& scalar() const { return leaves.front(); }

  Value member(const ir::Type::Member& member) const {
    const auto first = leaves.begin() + member.first_leaf;
    return {member.type, {first, first + std::ssize(member.type->leaves)}, range, read_only};
  }
};

/// A bool, int, long or float, by the expression's own type.
inline Value scalar_value(const Expr& expr) {
  if (ir::is_real(expr->type)) return {ir::float_type(), {expr}};
  if (expr->type == Scalar::Long) return {ir::long_type(), {expr}};
  return {expr->type == Scalar::Bool ? ir::bool_type() : ir::int_type(), {expr}};
}

/// A float, float2 or float3, by the number of components.
inline Value real_value(std::vector<Expr> components) {
  const int count = static_cast<int>(components.size());
  return {count == 1 ? ir::float_type() : ir::vector_type(count), std::move(components)};
}

/// The values as whole numbers of one type, or nothing if one of them is none.
inline std::vector<Expr> whole_numbers(const std::vector<Value>& values) {
  Scalar type = Scalar::Int;
  std::vector<Expr> numbers;
  for (const Value& value : values) {
    if (!value.as_whole()) return {};
    type = std::max(type, numbers.emplace_back(value.as_whole())->type);
  }
  for (Expr& number : numbers) number = ir::convert(type, number);
  return numbers;
}

}  // namespace absim::frontend
