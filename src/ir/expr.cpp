#include "ir/expr.h"

#include <algorithm>
#include <array>

#include "ir/evaluate.h"

namespace absim::ir {
namespace {

Scalar result_type(Op op, const std::vector<Expr>& operands) {
  if ((op >= Op::Less && op <= Op::InRange) || op == Op::StencilHas) return Scalar::Bool;
  return operands.back()->type;
}

/// Applies identities such as x + 0 = x. Most of them do not hold exactly for floats, so they are
/// applied only to integers and bools.
Expr simplify(const Node& node) {
  const std::vector<Expr>& in = node.operands;
  if (node.op == Op::Convert && node.type == Scalar::Int && in[0]->op == Op::Convert &&
      in[0]->type == Scalar::Long && in[0]->operands[0]->type == Scalar::Int)
    return in[0]->operands[0];
  if (node.op == Op::Select && is_literal(in[0])) return in[0]->value.integer != 0 ? in[1] : in[2];
  if (is_real(node.type) || in.size() != 2) return nullptr;
  const bool logical = node.type == Scalar::Bool;
  for (const int side : {0, 1}) {
    const Expr& other = in[1 - side];
    if (is_literal(in[side], 0) && (node.op == Op::Add || node.op == Op::Or)) return other;
    if (is_literal(in[side], 1) && node.op == Op::Multiply) return other;
    if (is_literal(in[side], 1) && logical && node.op == Op::And) return other;
    if (is_literal(in[side], 1) && logical && node.op == Op::Or) return in[side];
    if (is_literal(in[side], 0) && (node.op == Op::Multiply || node.op == Op::And)) return in[side];
  }
  return nullptr;
}

}  // namespace

Expr make(Node node) {
  if (is_computed(node.op)) {
    if (std::ranges::all_of(node.operands, [](const Expr& e) { return is_literal(e); })) {
      std::array<Cell, 3> values;
      std::ranges::transform(node.operands, values.begin(), [](const Expr& e) { return e->value; });
      return literal(node.type, evaluate(node, values[0], values[1], values[2]));
    }
    if (Expr simpler = simplify(node)) return simpler;
  }
  node.size = 1;
  node.is_invariant = node.op == Op::Literal || node.op == Op::Constant || is_computed(node.op);
  for (const Expr& operand : node.operands) {
    node.size += operand->size;
    node.is_invariant = node.is_invariant && operand->is_invariant;
  }
  return std::make_shared<const Node>(std::move(node));
}

Expr make(Op op, std::vector<Expr> operands) {
  const Scalar type = result_type(op, operands);
  return make({.op = op, .type = type, .operands = std::move(operands)});
}

Expr literal(Scalar type, Cell value) { return make({.type = type, .value = value}); }
Expr integer(int64_t value) { return literal(Scalar::Int, {value}); }
Expr boolean(bool value) { return literal(Scalar::Bool, {value ? 1 : 0}); }

Expr number(Scalar type, double value) {
  return convert(type, literal(Scalar::Float64, Cell::of_real(value)));
}

Expr convert(Scalar type, const Expr& value) {
  if (value->type == type) return value;
  if (type == Scalar::Bool) return make(Op::NotEqual, {value, literal(value->type)});
  return make({.op = Op::Convert, .type = type, .operands = {value}});
}

Expr builtin(Op op, int index) {
  return make({.op = op, .type = op == Op::FirstId ? Scalar::Long : Scalar::Int, .index = index});
}

Expr member(int population, int column, Scalar type, const Expr& row) {
  return make({.op = Op::Member,
               .type = type,
               .index = population,
               .column = column,
               .operands = {row, integer(0)}});
}

Expr advance(const Expr& storage, const Expr& count) {
  Node node = *storage;
  node.operands.back() = node.operands.back() + count;
  return make(std::move(node));
}

Expr rewrite(const Expr& expr, const std::function<Expr(const Expr&)>& replacement) {
  if (Expr replaced = replacement(expr)) return replaced;
  Node node = *expr;
  for (Expr& operand : node.operands) operand = rewrite(operand, replacement);
  return node.operands == expr->operands ? expr : make(std::move(node));
}

bool same(const Expr& a, const Expr& b) {
  return a->op == b->op && a->type == b->type && a->index == b->index && a->column == b->column &&
         a->value.integer == b->value.integer && std::ranges::equal(a->operands, b->operands, same);
}

}  // namespace absim::ir
