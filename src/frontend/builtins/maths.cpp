// Conversions, and the functions of floats and vectors.
#include <fmt/format.h>

#include <numbers>

#include "frontend/builtins/builtins.h"
#include "frontend/lower/expressions.h"
#include "frontend/lower/geometry.h"

namespace absim::frontend {
namespace {

Value conversion(Call& call, Scalar type) {
  call.expect(1, 1, "x");
  const Value& value = call.value(0);
  if (!value.type->is_scalar()) {
    call.lowering.fail(
        value.range, fmt::format("cannot convert {} to {}", value.type->name, call.expr.name.text));
  }
  if (type == Scalar::Int && value.is(TypeKind::Long)) return scalar_value(call.integer(0));
  return scalar_value(ir::convert(type, value.scalar()));
}

Value make_vector(Call& call, size_t length) {
  if (call.size() == 1) return real_value(call.components(0, length));
  call.expect(length, length, length == 2 ? "x, y" : "x, y, z");
  std::vector<Expr> components;
  for (size_t i = 0; i < length; ++i) components.push_back(call.real(i));
  return real_value(components);
}

Expr lesser(const Expr& a, const Expr& b) { return select(less(b, a), b, a); }
Expr greater(const Expr& a, const Expr& b) { return select(less(a, b), b, a); }

/// All the arguments as whole numbers that are cheap to repeat, or nothing.
std::vector<Expr> whole_arguments(Call& call) {
  std::vector<Expr> whole = whole_numbers(call.values());
  for (Expr& number : whole) number = call.lowering.share(number);
  return whole;
}

Value extreme(Call& call, ir::Stmt::Reduction which) {
  if (call.selects(0) || (call.size() == 1 && call.names_type(0))) return reduce(call, which);
  call.expect(2, 2, "a, b");
  const Expr a = call.lowering.share(call.real(0));
  const Expr b = call.lowering.share(call.real(1));
  const auto choose = which == ir::Stmt::Reduction::Min ? lesser : greater;
  Value result = scalar_value(choose(a, b));
  if (const std::vector<Expr> whole = whole_arguments(call); !whole.empty())
    result.whole = choose(whole[0], whole[1]);
  return result;
}

Value absolute(Call& call) {
  call.expect(1, 1, "x");
  Value result = scalar_value(make(Op::Abs, {call.real(0)}));
  if (const std::vector<Expr> whole = whole_arguments(call); !whole.empty())
    result.whole = magnitude(whole[0]);
  return result;
}

// A result within two units in the last place of a whole number is rounded to it, so that powers of
// ten give whole numbers.
Value logarithm_to_ten(Call& call) {
  call.expect(1, 1, "x");
  FunctionLowering& lowering = call.lowering;
  const Expr rough =
      lowering.let("log10", make(Op::Log, {call.real(0)}) / lowering.number(std::numbers::ln10));
  const Expr whole = lowering.let("whole", make(Op::Round, {rough}));
  const Expr tolerance = make(Op::Abs, {whole}) *
                         lowering.number(lowering.real == Scalar::Float32 ? 0x1p-23 : 0x1p-52);
  return scalar_value(select(at_most(make(Op::Abs, {rough - whole}), tolerance), whole, rough));
}

Value length(Call& call) {
  call.expect(1, 1, "vector or array");
  // An array is only looked at, so that a table's length need not be known to the compiler.
  const Value given =
      call.has_value(0) ? call.value(0) : lower_storage(call.lowering, call.expr.operands[0]);
  if (given.is(TypeKind::Array)) return scalar_value(call.lowering.symbols.length_of(*given.type));
  if (!given.is(TypeKind::Vector))
    call.lowering.fail(given.range, fmt::format("expected a float2, a float3 or an array, found {}",
                                                given.type->name));
  std::vector<Expr> v;
  for (const Expr& leaf : given.leaves) v.push_back(call.lowering.share(leaf));
  return scalar_value(make(Op::Sqrt, {dot(v, v)}));
}

// Op::Pow gives these same products. Writing them out spares the compiler the rest of its code.
Value power(Call& call) {
  call.expect(2, 2, "base, exponent");
  const Expr x = call.lowering.share(call.real(0));
  const Expr y = call.real(1);
  const double small = is_literal(y) ? y->value.real() : 0;
  if (small != 2 && small != 3 && small != 4) return scalar_value(make(Op::Pow, {x, y}));
  const Expr square = call.lowering.share(x * x, "square");
  return scalar_value(small == 2 ? square : square * (small == 3 ? x : square));
}

size_t width_of(Call& call, size_t i) {
  return call.value(i).is(TypeKind::Vector) ? call.value(i).leaves.size() : 1;
}

Value clamp(Call& call) {
  call.expect(2, 3, "x, [min,] max");
  const size_t count = width_of(call, 0);
  std::vector<Expr> x = call.components(0, count);
  const auto min =
      call.size() == 3 ? call.components(1, count) : std::vector(count, call.lowering.number(0));
  const auto max = call.components(call.size() - 1, count);
  for (size_t i = 0; i < count; ++i)
    x[i] = lesser(call.lowering.share(greater(x[i], min[i])), max[i]);
  Value result = real_value(x);
  if (const std::vector<Expr> whole = whole_arguments(call); !whole.empty())
    result.whole =
        lesser(greater(whole[0], whole.size() == 3 ? whole[1] : ir::literal(whole[0]->type)),
               whole.back());
  return result;
}

Value wraparound(Call& call) {
  call.expect(2, 2, "x, max");
  std::vector<Expr> x = call.components(0, width_of(call, 0));
  const std::vector<Expr> max = call.components(1, x.size());
  for (size_t i = 0; i < x.size(); ++i) x[i] = make(Op::Wraparound, {x[i], max[i]});
  return real_value(x);
}

Value is_inside(Call& call) {
  call.expect(2, 2, "point, max");
  const std::vector<Expr> point = call.components(0, call.vector(0).leaves.size());
  const std::vector<Expr> max = call.components(1, point.size());
  Expr inside = ir::boolean(true);
  for (size_t i = 0; i < point.size(); ++i) {
    inside = inside & at_most(call.lowering.number(0), point[i]) & at_most(point[i], max[i]);
  }
  return scalar_value(inside);
}

std::vector<Expr> only_vector(Call& call) {
  call.expect(1, 1, "vector");
  return call.components(0, call.vector(0).leaves.size());
}

Value normalize(Call& call) {
  FunctionLowering& lowering = call.lowering;
  std::vector<Expr> v = only_vector(call);
  const Expr length = lowering.let("length", make(Op::Sqrt, {dot(v, v)}));
  const Expr divisor = lowering.let(
      "divisor", select(equal(length, lowering.number(0)), lowering.number(1), length));
  for (Expr& component : v) component = component / divisor;
  return real_value(v);
}

std::pair<std::vector<Expr>, std::vector<Expr>> two_vectors(Call& call) {
  call.expect(2, 2, "a, b");
  const Value& a = call.vector(0);
  return {a.leaves, call.lowering.converted(call.value(1), a.type).leaves};
}

}  // namespace

void add_maths(Builtins& table) {
  const std::map<std::string, Op> unary = {
      {"sin", Op::Sin},   {"cos", Op::Cos},     {"tan", Op::Tan},     {"sinh", Op::Sinh},
      {"cosh", Op::Cosh}, {"tanh", Op::Tanh},   {"asin", Op::Asin},   {"acos", Op::Acos},
      {"atan", Op::Atan}, {"exp", Op::Exp},     {"log", Op::Log},     {"sqrt", Op::Sqrt},
      {"cbrt", Op::Cbrt}, {"round", Op::Round}, {"floor", Op::Floor}, {"ceil", Op::Ceil}};
  for (const auto& entry : unary) {
    table[entry.first] = [op = entry.second](Call& call) {
      call.expect(1, 1, "x");
      return scalar_value(make(op, {call.real(0)}));
    };
  }
  table["atan2"] = [](Call& call) {
    call.expect(2, 2, "y, x");
    return scalar_value(make(Op::Atan2, {call.real(0), call.real(1)}));
  };
  table["popcount"] = [](Call& call) {
    call.expect(1, 1, "bits");
    const Expr bits = call.value(0).is(TypeKind::Long) ? call.value(0).scalar() : call.integer(0);
    return scalar_value(ir::convert(Scalar::Int, make(Op::Popcount, {bits})));
  };
  table["pow"] = power;
  table["abs"] = absolute;
  table["log10"] = logarithm_to_ten;
  table["min"] = [](Call& call) { return extreme(call, ir::Stmt::Reduction::Min); };
  table["max"] = [](Call& call) { return extreme(call, ir::Stmt::Reduction::Max); };

  table["bool"] = [](Call& call) { return conversion(call, Scalar::Bool); };
  table["int"] = [](Call& call) { return conversion(call, Scalar::Int); };
  table["long"] = [](Call& call) { return conversion(call, Scalar::Long); };
  table["float"] = [](Call& call) { return conversion(call, call.lowering.real); };
  table["float2"] = [](Call& call) { return make_vector(call, 2); };
  table["float3"] = [](Call& call) { return make_vector(call, 3); };

  table["clamp"] = table["clam"] = clamp;
  table["wraparound"] = wraparound;
  table["is_inside"] = is_inside;
  table["normalize"] = normalize;
  table["length"] = length;
  table["dot"] = [](Call& call) {
    const auto [a, b] = two_vectors(call);
    return scalar_value(dot(a, b));
  };
  table["dist"] = [](Call& call) {
    const auto [a, b] = two_vectors(call);
    const std::vector<Expr> d = difference(call.lowering, a, b);
    return scalar_value(make(Op::Sqrt, {dot(d, d)}));
  };
  table["displacement"] = [](Call& call) {
    const auto [from, to] = two_vectors(call);
    return real_value(difference(call.lowering, to, from));
  };
}

}  // namespace absim::frontend
