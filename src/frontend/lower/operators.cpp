#include "frontend/lower/operators.h"

#include <algorithm>

#include "frontend/lower/expressions.h"
#include "frontend/lower/references.h"
#include "support/format.h"

namespace absim::frontend {
namespace {

const std::map<std::string, Op> kOperators = {
    {"+", Op::Add},        {"-", Op::Subtract},   {"*", Op::Multiply},    {"/", Op::Divide},
    {"%", Op::Remainder},  {"<<", Op::ShiftLeft}, {">>", Op::ShiftRight}, {"&", Op::And},
    {"|", Op::Or},         {"^", Op::Xor},        {"<", Op::Less},        {">", Op::Less},
    {"<=", Op::LessEqual}, {">=", Op::LessEqual}, {"==", Op::Equal},      {"!=", Op::NotEqual}};

bool is_equality(Op op) { return op == Op::Equal || op == Op::NotEqual; }
bool is_bitwise(Op op) { return op >= Op::ShiftLeft && op <= Op::Xor; }

bool is_shift(Op op) { return op == Op::ShiftLeft || op == Op::ShiftRight; }
bool is_comparison(Op op) { return op >= Op::Less && op <= Op::NotEqual; }

/// Works in 64 bits if either side is a long. Between ids and ints, only the operations that cannot
/// overflow do so.
Value on_integers(FunctionLowering& lowering, Op op, const Value& left, const Value& right,
                  SourceRange range) {
  const bool gives_int = left.acts_as_int() && (right.acts_as_int() || is_shift(op));
  const bool has_long = left.is(TypeKind::Long) || right.is(TypeKind::Long);
  const bool is_wide = !gives_int || (has_long && (is_comparison(op) || op == Op::Remainder));
  const TypePtr type = is_wide ? ir::long_type() : ir::int_type();
  Expr a = lowering.converted(left, type).scalar();
  Expr b = is_shift(op) ? ir::convert(a->type, right.scalar())
                        : lowering.converted(right, type).scalar();
  if (op == Op::Divide || op == Op::Remainder) {
    a = lowering.share(a);
    b = lowering.share(b);
    lowering.check(make(Op::NotEqual, {b, ir::literal(b->type)}), "integer division of {} by zero",
                   a, lowering.location(range));
  }
  Value result = scalar_value(make(op, {a, b}));
  if (!gives_int || !result.is(TypeKind::Long)) return result;
  // A remainder is smaller than its divisor.
  if (right.is(TypeKind::Int)) return scalar_value(ir::convert(Scalar::Int, result.scalar()));
  result.type = ir::id_type();
  return result;
}

std::optional<Value> on_scalars(FunctionLowering& lowering, const ast::Name& name,
                                const Value& left, const Value& right) {
  const Op op = kOperators.at(name.text);
  const bool is_reversed = name.text == ">" || name.text == ">=";
  if (left.type->is_integer() && right.type->is_integer()) {
    return on_integers(lowering, op, is_reversed ? right : left, is_reversed ? left : right,
                       left.range.to(right.range));
  }
  Expr a = left.scalar();
  Expr b = right.scalar();
  if (left.is(TypeKind::Bool) || right.is(TypeKind::Bool)) {
    const bool logical = op == Op::And || op == Op::Or || op == Op::Xor;
    if (a->type != b->type || !(logical || is_equality(op))) return std::nullopt;
  } else {
    if (is_bitwise(op)) return std::nullopt;
    a = ir::convert(lowering.real, a);
    b = ir::convert(lowering.real, b);
  }
  if (is_reversed) std::swap(a, b);
  Value result = scalar_value(make(op, {a, b}));
  if (op == Op::Add || op == Op::Subtract || op == Op::Multiply) {
    if (const std::vector<Expr> whole = whole_numbers({left, right}); !whole.empty())
      result.whole = make(op, whole);
  }
  return result;
}

/// References are equal if they name the same agent or place, which may also stand for itself.
std::optional<Value> on_references(FunctionLowering& lowering, Op op, const Value& left,
                                   const Value& right) {
  const TypePtr type =
      left.is(TypeKind::Reference) && left.population() >= 0
          ? left.type
          : (right.is(TypeKind::Reference) && right.population() >= 0 ? right.type : nullptr);
  if (!type || !is_equality(op)) return std::nullopt;
  return scalar_value(make(
      op, {lowering.converted(left, type).scalar(), lowering.converted(right, type).scalar()}));
}

std::optional<Value> on_vectors(FunctionLowering& lowering, Op op, const Value& left,
                                const Value& right) {
  std::vector<Expr> results;
  if (left.type->name == right.type->name) {
    if (op != Op::Add && op != Op::Subtract && !is_equality(op)) return std::nullopt;
    for (size_t i = 0; i < left.leaves.size(); ++i) {
      results.push_back(make(op, {left.leaves[i], right.leaves[i]}));
    }
    if (!is_equality(op)) return real_value(results);
    Expr all = results[0];
    for (size_t i = 1; i < results.size(); ++i)
      all = op == Op::Equal ? all & results[i] : all | results[i];
    return scalar_value(all);
  }
  const bool vector_first = left.is(TypeKind::Vector);
  const Value& factor = vector_first ? right : left;
  if (!factor.type->is_number() || !(op == Op::Multiply || (op == Op::Divide && vector_first))) {
    return std::nullopt;
  }
  const Expr scale = lowering.share(ir::convert(lowering.real, factor.scalar()));
  for (const Expr& component : (vector_first ? left : right).leaves) {
    results.push_back(make(op, {component, scale}));
  }
  return real_value(results);
}

/// The type of a choice between two values: the wider, if both are numbers.
TypePtr common_type(FunctionLowering& lowering, const Value& a, const Value& b) {
  if ((a.is(TypeKind::Reference) || b.is(TypeKind::Reference)) &&
      std::max(a.population(), b.population()) >= 0)
    return lowering.symbols.reference_to(a.population() >= 0 ? a.population() : b.population());
  if (!a.type->is_integer() || !b.type->is_number() || b.is(TypeKind::Int)) return a.type;
  return a.acts_as_int() || !b.acts_as_int() ? b.type : a.type;
}

Value short_circuit(FunctionLowering& lowering, const ast::Expr& expr) {
  const bool is_and = expr.name.text == "&&";
  const Value left = lower_as(lowering, expr.operands[0], ir::bool_type());
  Value right;
  ir::Block effects =
      lowering.capture([&] { right = lower_as(lowering, expr.operands[1], ir::bool_type()); });
  if (effects.empty()) {
    return scalar_value(make(is_and ? Op::And : Op::Or, {left.scalar(), right.scalar()}));
  }
  const Expr result = lowering.declare(is_and ? "both" : "either", left.scalar());
  lowering.when(is_and ? result : ~result, [&] {
    lowering.splice(std::move(effects));
    lowering.assign(result, right.scalar());
  });
  return scalar_value(result);
}

}  // namespace

Value lower_unary(FunctionLowering& lowering, const ast::Expr& expr) {
  const std::string& op = expr.name.text;
  if (op == "!")
    return scalar_value(~lower_as(lowering, expr.operands[0], ir::bool_type()).scalar());
  Value value = lower(lowering, expr.operands[0]);
  if (value.acts_as_int() || (op == "~" && !value.is(TypeKind::Long)))
    value = lowering.converted(value, ir::int_type());
  if (op == "~")
    return scalar_value(make(Op::Xor, {value.scalar(), ir::literal(value.scalar()->type, {-1})}));
  if (!value.type->is_number() && !value.is(TypeKind::Vector)) {
    lowering.fail(expr.range, fmt::format("cannot apply '{}' to {}", op, value.type->name));
  }
  for (Expr& leaf : value.leaves) leaf = op == "-" ? -leaf : leaf;
  if (value.whole && op == "-") value.whole = -value.whole;
  return value;
}

Value lower_binary(FunctionLowering& lowering, const ast::Expr& expr) {
  if (expr.name.text == "&&" || expr.name.text == "||") return short_circuit(lowering, expr);
  if (expr.name.text == "..") lowering.fail(expr.range, "a range can only be used in a 'for' loop");
  const Value left = lower(lowering, expr.operands[0]);
  return apply_operator(lowering, expr.name, left, lower(lowering, expr.operands[1]));
}

Value apply_operator(FunctionLowering& lowering, const ast::Name& op, const Value& left,
                     const Value& right) {
  std::optional<Value> result;
  if (left.type->is_scalar() && right.type->is_scalar()) {
    result = on_scalars(lowering, op, left, right);
  } else if (left.is(TypeKind::Vector) || right.is(TypeKind::Vector)) {
    result = on_vectors(lowering, kOperators.at(op.text), left, right);
  } else {
    result = on_references(lowering, kOperators.at(op.text), left, right);
  }
  if (result) return *result;
  const bool agents = left.type->population >= 0 && is_equality(kOperators.at(op.text));
  lowering.fail(
      op.range,
      fmt::format("cannot apply '{}' to {} and {}", op.text, left.type->name, right.type->name),
      agents ? "compare their ids: id(a) == id(b)"
             : (op.text == "^" ? "for a power, write pow(x, y)" : ""));
}

Value lower_conditional(FunctionLowering& lowering, const ast::Expr& expr) {
  Expr condition = lower_as(lowering, expr.operands[0], ir::bool_type()).scalar();
  Value yes;
  Value no;
  ir::Block first = lowering.capture([&] { yes = lower(lowering, expr.operands[1]); });
  ir::Block second = lowering.capture([&] { no = lower(lowering, expr.operands[2]); });
  const TypePtr type = common_type(lowering, yes, no);
  const std::vector<Expr> whole =
      type->kind == TypeKind::Float ? whole_numbers({yes, no}) : std::vector<Expr>();
  yes = lowering.converted(yes, type);
  no = lowering.converted(no, type);

  if (first.empty() && second.empty() && !yes.type->is_record() && !yes.is(TypeKind::Array)) {
    if (yes.leaves.size() > 1) condition = lowering.share(condition);
    for (size_t i = 0; i < yes.leaves.size(); ++i) {
      yes.leaves[i] = select(condition, yes.leaves[i], no.leaves[i]);
    }
    if (!whole.empty()) yes.whole = select(condition, whole[0], whole[1]);
    return yes;
  }
  Value result = lowering.fresh("choice", yes.type);
  const auto choose = [&](ir::Block& effects, const Value& value) {
    lowering.splice(std::move(effects));
    lowering.store(result, value);
  };
  lowering.when(
      condition, [&] { choose(first, yes); }, [&] { choose(second, no); });
  return result;
}

}  // namespace absim::frontend
