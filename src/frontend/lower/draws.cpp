#include "frontend/lower/draws.h"

#include <numbers>

namespace absim::frontend {

Expr draw(Call& call, const Expr& last) {
  FunctionLowering& lowering = call.lowering;
  if (lowering.context == Context::Constant)
    lowering.fail(call.expr.range, "a constant cannot be random",
                  "draw it in main, into a 'global'");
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

Expr draw_exponential(Call& call) { return -make(Op::Log, {call.lowering.number(1) - draw(call)}); }

// Box and Muller's transform.
Expr draw_normal(Call& call) {
  const Expr radius = make(Op::Sqrt, {call.lowering.number(2) * draw_exponential(call)});
  const Expr angle = call.lowering.number(2 * std::numbers::pi) * draw(call);
  return radius * make(Op::Cos, {angle});
}

}  // namespace absim::frontend
