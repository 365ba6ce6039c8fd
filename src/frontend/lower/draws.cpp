#include "frontend/lower/draws.h"

#include <numbers>

namespace absim::frontend {

namespace {

/// `coarse` comes from the last draw. The further digits have the same number in another stream, so
/// they change no later draw.
Expr refined(Call& call, const Expr& coarse, double sign) {
  constexpr int32_t kOtherStream = 0x46494e45;
  FunctionLowering& lowering = call.lowering;
  if (lowering.real != Scalar::Float32) return coarse;
  Expr fine = lowering.declare("fine", coarse);
  lowering.when(less(fine, lowering.number(0x1p-10)), [&] {
    const auto& [id, stream, draws] = lowering.randomness;
    const Expr digits =
        ir::make({.op = Op::Uniform,
                  .type = lowering.real,
                  .operands = {id, make(Op::Xor, {stream, ir::integer(kOtherStream)}), draws}});
    lowering.assign(fine, fine + lowering.number(sign * 0x1p-23) * digits);
  });
  return fine;
}

}  // namespace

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

Expr draw_finely(Call& call) { return refined(call, draw(call), 1); }

Expr draw_complement_finely(Call& call) {
  return refined(call, call.lowering.number(1) - draw(call), -1);
}

void require_argument(Call& call, size_t argument, const Expr& condition,
                      const std::string& message, const Expr& value) {
  call.lowering.check(condition, message, value,
                      call.lowering.location(call.value(argument).range));
}

Expr draw_exponential(Call& call) { return -make(Op::Log, {call.lowering.number(1) - draw(call)}); }

// Box and Muller's transform.
Expr draw_normal(Call& call) {
  const Expr radius = make(Op::Sqrt, {call.lowering.number(2) * draw_exponential(call)});
  const Expr angle = call.lowering.number(2 * std::numbers::pi) * draw(call);
  return radius * make(Op::Cos, {angle});
}

}  // namespace absim::frontend
