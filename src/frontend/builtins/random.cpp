// Random numbers that take a fixed number of draws.

#include "frontend/builtins/builtins.h"

#include <fmt/format.h>

#include <cmath>

#include "frontend/lower/draws.h"
#include "frontend/lower/expressions.h"

namespace absim::frontend {
namespace {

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

Value random_normal(Call& call) {
  call.expect(2, 2, "mean, deviation");
  FunctionLowering& lowering = call.lowering;
  const Expr mean = lowering.share(call.real(0), "mean");
  const Expr deviation = lowering.share(call.real(1), "deviation");
  require_argument(call, 0, equal(mean, mean), "the mean is {}", mean);
  require_argument(
      call, 1, at_most(lowering.number(0), deviation) & less(deviation, lowering.number(INFINITY)),
      "the deviation is {}, but must be finite and at least 0", deviation);
  return scalar_value(mean + deviation * draw_normal(call));
}

// An infinite mean is that of a rate of 0, and gives an infinite time.
Value random_exponential(Call& call) {
  call.expect(1, 1, "mean");
  FunctionLowering& lowering = call.lowering;
  const Expr mean = lowering.share(call.real(0), "mean");
  require_argument(call, 0, at_most(lowering.number(0), mean),
                   "the mean is {}, but must be at least 0", mean);
  const Expr time = lowering.let("time", mean * draw_exponential(call));
  return scalar_value(select(equal(time, time), time, mean));
}

Value chance(Call& call) {
  call.expect(1, 1, "probability");
  FunctionLowering& lowering = call.lowering;
  const Expr p = lowering.share(call.real(0), "probability");
  require_argument(call, 0, at_most(lowering.number(0), p) & at_most(p, lowering.number(1)),
                   "the probability is {}, but must be from 0 to 1", p);
  return scalar_value(less(draw_finely(call), p));
}

Value random_categorical(Call& call) {
  call.expect(1, 1, "weights");
  FunctionLowering& lowering = call.lowering;
  const Value weights = lower_storage(lowering, call.expr.operands[0]);
  if (!weights.is(TypeKind::Array) || !weights.type->element->is_number())
    lowering.fail(weights.range,
                  fmt::format("expected an array of numbers, found {}", weights.type->name));
  const Expr zero = lowering.number(0);
  const auto each_weight =
      [&](const std::function<void(const Expr&, const ir::Builder::Iteration&)>& body) {
        lowering.count(
            "category", ir::integer(0), lowering.symbols.length_of(*weights.type),
            [&](const ir::Builder::Iteration& i) {
              body(lowering.let("weight", lowering.number(
                                              element_of(lowering, weights, i.variable).scalar())),
                   i);
            });
      };
  const Expr total = lowering.declare("total", zero);
  each_weight([&](const Expr& weight, const auto& /*category*/) {
    lowering.check(at_most(zero, weight), "a weight is {}, but must be at least 0", weight,
                   lowering.location(weights.range));
    lowering.assign(total, total + weight);
  });
  lowering.check(less(zero, total) & less(total, lowering.number(INFINITY)),
                 "the weights add up to {}", total, lowering.location(weights.range));

  // The weights are added up again as they were for the total, so that both sums round alike.
  const Expr target = lowering.let("target", total * draw_finely(call));
  const Expr before = lowering.declare("before", zero);
  const Expr chosen = lowering.declare("chosen", ir::integer(0));
  each_weight([&](const Expr& weight, const ir::Builder::Iteration& category) {
    lowering.assign(
        chosen, select(less(zero, weight) & at_most(before, target), category.variable, chosen));
    lowering.assign(before, before + weight);
  });
  return scalar_value(chosen);
}

}  // namespace

void add_random(Builtins& table) {
  table["random"] = table["MWC64X"] = random_real;
  table["randomInt"] = random_int;
  table["randomNormal"] = random_normal;
  table["randomExponential"] = random_exponential;
  table["randomLogNormal"] = [](Call& call) {
    return scalar_value(make(Op::Exp, {random_normal(call).scalar()}));
  };
  table["randomCategorical"] = random_categorical;
  table["chance"] = chance;
}

}  // namespace absim::frontend
