// Random draws. Each takes the next number of its agent's own stream.
#include <numbers>

#include "frontend/builtins/builtins.h"

namespace absim::frontend {
namespace {

Expr draw(Call& call, const Expr& last = nullptr) {
  FunctionLowering& lowering = call.lowering;
  if (lowering.context == Context::Constant) {
    lowering.fail(call.expr.range, "a constant cannot be random",
                  "draw it in main, into a 'global'");
  }
  const auto& [id, stream, draws] = lowering.randomness;
  ir::Node node{.op = last ? Op::UpTo : Op::Uniform,
                .type = last ? Scalar::Int : lowering.real,
                .index = lowering.context == Context::Handler ? ir::kSameInAllTimesteps : 0,
                .operands = {id, stream, draws}};
  if (last) node.operands.push_back(last);
  Expr result = lowering.let("drawn", ir::make(std::move(node)));
  lowering.assign(draws, draws + ir::integer(1));
  return result;
}

Value random_real(Call& call) {
  call.expect(1, 2, "[min,] max");
  size_t count = 1;
  for (const Value& bound : call.values()) {
    if (bound.is(TypeKind::Vector)) count = bound.leaves.size();
  }
  const std::vector<Expr> first = call.components(0, count);
  const std::vector<Expr> max = call.size() == 2 ? call.components(1, count) : first;
  std::vector<Expr> result;
  for (size_t i = 0; i < count; ++i) {
    result.push_back(call.size() == 2 ? first[i] + (max[i] - first[i]) * draw(call)
                                      : max[i] * draw(call));
  }
  return real_value(result);
}

Value random_int(Call& call) {
  call.expect(1, 2, "[min,] max");
  FunctionLowering& lowering = call.lowering;
  const Expr min = call.size() == 2 ? lowering.share(call.integer(0)) : ir::integer(0);
  const Expr max = lowering.share(call.integer(call.size() - 1));
  lowering.check(at_most(min, max), "randomInt has nothing to draw: its max, {}, is below its min",
                 max, lowering.location(call.expr.range));
  return scalar_value(min + draw(call, max - min));
}

Expr unit_exponential(Call& call) { return -make(Op::Log, {call.lowering.number(1) - draw(call)}); }

// Box and Muller's transform.
Value random_normal(Call& call) {
  call.expect(2, 2, "mean, deviation");
  const Expr mean = call.real(0);
  const Expr deviation = call.real(1);
  const Expr radius = make(Op::Sqrt, {call.lowering.number(2) * unit_exponential(call)});
  const Expr angle = call.lowering.number(2 * std::numbers::pi) * draw(call);
  return scalar_value(mean + deviation * (radius * make(Op::Cos, {angle})));
}

}  // namespace

void add_random(Builtins& table) {
  table["random"] = table["MWC64X"] = random_real;
  table["randomInt"] = random_int;
  table["randomNormal"] = random_normal;
  table["randomExponential"] = [](Call& call) {
    call.expect(1, 1, "mean");
    const Expr mean = call.real(0);
    return scalar_value(mean * unit_exponential(call));
  };
}

}  // namespace absim::frontend
