// Choosing agents and places: at random from a type or a query, or the best of some.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "frontend/builtins/builtins.h"
#include "frontend/lower/admission.h"
#include "frontend/lower/draws.h"
#include "frontend/lower/expressions.h"
#include "frontend/lower/references.h"
#include "frontend/lower/selection.h"
#include "frontend/lower/steps.h"

namespace absim::frontend {
namespace {

using ir::integer;
using Iteration = ir::Builder::Iteration;

const Expr kNoId = ir::literal(Scalar::Long, {-1});

/// The id of a random row of the roster, or -1 if it is empty.
Expr draw_id(Call& call, const ir::Roster& roster) {
  FunctionLowering& lowering = call.lowering;
  if (lowering.program().populations[roster.population].is_place() && roster.column < 0)
    return ir::convert(Scalar::Long, draw(call, lowering.symbols.space().places() - integer(1)));
  call.require({Context::Step, Context::Creation, Context::Statistic},
               "a step function, or a function for 'create'");
  if (!lowering.on_device()) return kNoId;

  std::vector<ir::Roster>& all = lowering.program().rosters;
  const auto index = std::ranges::find_if(all,
                                          [&](const ir::Roster& each) {
                                            return each.population == roster.population &&
                                                   each.column == roster.column;
                                          }) -
                     all.begin();
  if (index == std::ssize(all)) all.push_back(roster);
  const auto word = [&](const Expr& offset) {
    return ir::make({.op = Op::Roster,
                     .type = Scalar::Long,
                     .index = static_cast<int>(index),
                     .operands = {offset}});
  };
  const Expr count = lowering.let("count", ir::convert(Scalar::Int, word(integer(0))));
  const Expr position =
      lowering.let("position", make(Op::Bounded, {draw(call, count - integer(1)), count}));
  Expr id = lowering.declare("id", kNoId);
  lowering.when(less(integer(0), count), [&] {
    lowering.when(
        equal(word(integer(1)), kNoId),
        [&] { lowering.assign(id, word(position + integer(ir::Roster::kIds))); },
        [&] { lowering.assign(id, word(integer(1)) + ir::convert(Scalar::Long, position)); });
  });
  return id;
}

/// A random one of the rows for which `condition` holds as the step function starts.
Value one_that(Call& call, int population,
               const std::function<Expr(FunctionLowering&)>& condition) {
  FunctionLowering& lowering = call.lowering;
  call.require({Context::Step}, "a step function");
  if (!lowering.on_device()) return reference_to(lowering, population, kNoId);
  if (lowering.stepped.step->inbox >= 0)
    lowering.fail(call.expr.range, "a handler cannot choose from a whole type by a condition",
                  "do that in a step function");
  Symbols& symbols = lowering.symbols;
  const int column = symbols.column(
      population, {fmt::format("_eligible.{}", symbols.program.steps.size()), Scalar::Bool});
  const ir::Step header{.code = {lowering.function().name + ": list candidates"},
                        .population = population,
                        .is_internal = true};
  lowering.stepped.before.push_back(
      build_step(symbols, header, Context::Statistic,
                 [&](FunctionLowering& step) { set_column(step, column, condition(step)); }));
  return reference_to(lowering, population, draw_id(call, {population, column}));
}

Value one_of_type(Call& call, const Selection& selection) {
  FunctionLowering& lowering = call.lowering;
  const int population = selection.population();
  const std::string cure = fmt::format("choose among some, as in 'one_of({} {} : sample(50) ...)'",
                                       selection.variable.type.text, selection.variable.name.text);
  if (call.size() > 1)
    lowering.fail(call.expr.operands[1].range, "a choice from a whole type cannot have weights",
                  cure);
  if (selection.condition == nullptr)
    return reference_to(lowering, population, draw_id(call, {population}));
  std::map<std::string, Value> locals = locals_in(lowering, selection.expr);
  locals.erase(selection.variable.name.text);
  if (!locals.empty())
    lowering.fail(
        selection.condition->range,
        fmt::format(
            "a condition on a whole type is the same for all who choose, so it cannot use '{}'",
            locals.begin()->first),
        cure);
  return one_that(call, population, [&](FunctionLowering& step) {
    Expr holds = step.declare("eligible", ir::boolean(false));
    selection.visit_self(step, [&] { step.assign(holds, ir::boolean(true)); });
    return holds;
  });
}

/// The item for which `is_taken` last holds. Agents and places are given as references, which are
/// empty if there is none. For other items that is a fault.
Value last_taken(Call& call, const Selection& selection,
                 const std::function<void(const std::function<void()>& take)>& consider) {
  FunctionLowering& lowering = call.lowering;
  TypePtr type = lowering.symbols.type(selection.variable.type);
  if (type->population >= 0) type = lowering.symbols.reference_to(type->population);
  Value chosen = lowering.fresh("chosen", type);
  const Expr has_chosen = lowering.declare("has_chosen", ir::boolean(false));
  selection.visit([&](const Value& item) {
    consider([&] {
      lowering.store(chosen, lowering.converted(item, type));
      lowering.assign(has_chosen, ir::boolean(true));
    });
  });
  if (type->kind != TypeKind::Reference)
    lowering.check(has_chosen, "there is nothing to choose from", integer(0),
                   lowering.location(call.expr.range));
  return chosen;
}

// After each choice, one draw says how much more weight may pass before the next. That gives each
// item its share of the whole, with about log(n) draws for n items.
Value one_of(Call& call) {
  FunctionLowering& lowering = call.lowering;
  call.expect(1, call.selects(0) ? 2 : 1,
              "Type) or one_of(Type x : query [if condition][, weight]");
  if (!call.selects(0)) {
    const int population = call.population(0)->population;
    return reference_to(lowering, population, draw_id(call, {population}));
  }
  const Selection selection(call);
  if (selection.source == nullptr) return one_of_type(call, selection);
  const Expr total = lowering.declare("total", lowering.number(0));
  const Expr threshold = lowering.declare("threshold", lowering.number(0));
  return last_taken(call, selection, [&](const auto& take) {
    const Expr weight =
        call.size() == 1 ? lowering.number(1) : lowering.share(call.real(1), "weight");
    lowering.check(at_most(lowering.number(0), weight) & less(weight, lowering.number(INFINITY)),
                   "a weight is {}, but must be finite and at least 0", weight,
                   lowering.location(call.expr.operands.back().range));
    lowering.assign(total, total + weight);
    lowering.when(less(threshold, total), [&] {
      take();
      lowering.assign(threshold, total / (lowering.number(1) - draw(call)));
    });
  });
}

enum class Ties { First, ByLot };

// The n-th item with the best score so far replaces the others with a chance of 1 in n, which
// leaves them all equally likely.
Value best_of(Call& call, Ties ties) {
  FunctionLowering& lowering = call.lowering;
  const std::string usage = "Type x : query [if condition], score";
  call.expect(2, 2, usage);
  if (!call.selects(0) || Selection(call).source == nullptr)
    lowering.fail(call.expr.operands[0].range, "expected what to choose among",
                  fmt::format("write {}({})", call.expr.name.text, usage));
  const Expr best = lowering.declare("best", lowering.number(NAN));
  const Expr equals = ties == Ties::ByLot ? lowering.declare("equals", integer(0)) : nullptr;
  return last_taken(call, Selection(call), [&](const auto& take) {
    const Expr score = lowering.share(call.real(1), "score");
    if (equals) {
      lowering.when(equal(score, best), [&] {
        lowering.assign(equals, equals + integer(1));
        lowering.when(equal(draw(call, equals), integer(0)), take);
      });
    }
    lowering.when(equal(score, score) & ~at_most(score, best), [&] {
      take();
      lowering.assign(best, score);
      if (equals) lowering.assign(equals, integer(0));
    });
  });
}

// A Feistel network permutes the pairs of numbers below `side`. It is applied again until the
// result is below `count` (Black and Rogaway, "Ciphers with arbitrary finite domains", 2002).
Expr shuffled(Call& call, size_t argument, const Expr& count) {
  constexpr int kRounds = 8;
  constexpr int32_t kStream = 0x53485546;
  FunctionLowering& lowering = call.lowering;
  if (lowering.context == Context::Constant)
    lowering.fail(call.expr.range, "a constant cannot be random");
  const Expr index = lowering.share(call.integer(argument));
  lowering.check(make(Op::InRange, {index, count}),
                 "{} is not from 0 up to the number that there are to choose from", index,
                 lowering.location(call.value(argument).range));
  const Expr side = lowering.let(
      "side", ir::convert(Scalar::Int, make(Op::Sqrt, {lowering.number(count)})) + integer(2));
  const Expr high = lowering.declare("high", index / side);
  const Expr low = lowering.declare("low", index % side);
  const auto wide = [](const Expr& number) { return ir::convert(Scalar::Long, number); };
  lowering.loop({.kind = ir::Stmt::Kind::Loop}, "", [&](const Iteration& walk) {
    lowering.count("round", integer(0), integer(kRounds), [&](const Iteration& round) {
      const Expr mixed =
          ir::make({.op = Op::UpTo,
                    .index = ir::kSameInAllTimesteps,
                    .operands = {wide(low), integer(kStream), round.variable, side - integer(1)}});
      const Expr next = lowering.let("next", (high + mixed) % side);
      lowering.assign(high, low);
      lowering.assign(low, next);
    });
    lowering.leave_if(less(wide(high) * wide(side) + wide(low), wide(count)), walk.exit);
  });
  return high * side + low;
}

/// Agents or places of any type, drawn with replacement.
class Sample : public Query {
 public:
  TypeKind visits() const override { return TypeKind::Reference; }

  void lower(Call& call, const QueryLoop& loop) const override {
    FunctionLowering& lowering = call.lowering;
    call.expect(1, 1, "count");
    lowering.count("drawn", integer(0), call.integer(0), [&](const Iteration& i) {
      const Expr id = lowering.let("id", draw_id(call, {loop.population}));
      if (!lowering.program().populations[loop.population].is_place())
        lowering.leave_if(equal(id, kNoId), i.exit);
      loop.visit(fetched(lowering, loop.population, id, call.expr.range), {i.exit, i.next});
    });
  }
};

}  // namespace

void add_choice(Builtins& table) {
  table["one_of"] = one_of;
  table["best_of"] = [](Call& call) { return best_of(call, Ties::First); };
  table["one_of_best"] = [](Call& call) { return best_of(call, Ties::ByLot); };
  table["free_place"] = [](Call& call) {
    call.expect(0, 1, "[Type]");
    return one_that(call, place_type_of(call, 1),
                    [](FunctionLowering& place) { return less(integer(0), free_capacity(place)); });
  };
  table["distinct_place"] = [](Call& call) {
    call.expect(1, 2, "[Type,] index");
    const int population = place_type_of(call, 2);
    return reference_to(call.lowering, population,
                        shuffled(call, call.size() - 1, call.lowering.symbols.space().places()));
  };
  table["shuffled"] = [](Call& call) {
    call.expect(2, 2, "index, count");
    return scalar_value(shuffled(call, 0, call.lowering.let("count", call.integer(1))));
  };
}

void add_sample(Queries& table) { table["sample"] = std::make_unique<Sample>(); }

}  // namespace absim::frontend
