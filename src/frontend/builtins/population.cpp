// Making and removing agents, and their ids.

#include "frontend/builtins/builtins.h"
#include "frontend/lower/expressions.h"
#include "frontend/lower/geometry.h"
#include "frontend/lower/references.h"
#include "frontend/lower/steps.h"
#include "support/format.h"

namespace absim::frontend {
namespace {

using Kind = ir::Stmt::Kind;

Value add(Call& call) {
  FunctionLowering& lowering = call.lowering;
  call.require({Context::Setup, Context::Sequential, Context::Step},
               "a step function, or in main before 'simulate'");
  call.expect(1, lowering.on_device() ? 1 : 2,
              lowering.on_device() ? "agent" : "agent[, timestep]");
  Value agent = call.value(0);
  if (!agent.is(TypeKind::Agent)) {
    lowering.fail(
        agent.range, fmt::format("expected an agent, found {}", agent.type->name),
        agent.is(TypeKind::Place) ? "every place exists already; set them with create(f)" : "");
  }
  const int population = agent.type->population;
  validate_position(lowering, agent, lowering.location(call.expr.range));
  if (lowering.on_device()) {
    append_to_outbox(lowering, {.population = population}, agent);
  } else {
    agent.leaves[ir::Population::kId] = call.size() == 2 ? call.integer(1) : ir::integer(0);
    lowering.add({.kind = Kind::Add, .index = population, .args = agent.leaves});
  }
  return {};
}

Value remove_current(Call& call) {
  call.require({Context::Step}, "a step function");
  call.expect(0, 0, "");
  if (call.lowering.stepped.self.is(TypeKind::Place))
    call.lowering.fail(call.expr.range, "a place cannot be removed");
  call.lowering.add({.kind = Kind::Remove});
  return {};
}

Value create(Call& call) {
  FunctionLowering& lowering = call.lowering;
  call.require({Context::Setup}, "main, before 'simulate'");
  call.expect(1, 2, "[count,] function");
  Expr count = ir::integer(0);
  if (call.size() == 2) {
    count = lowering.share(call.integer(0));
    lowering.check(at_most(ir::integer(0), count), "cannot create {} agents", count,
                   lowering.location(call.value(0).range));
  }
  const int step = lower_creation(lowering.symbols, call.expr.operands.back(), call.size() == 1);
  lowering.add({.kind = Kind::Create, .index = step, .args = {count}});
  return {};
}

Value load(Call& call) {
  FunctionLowering& lowering = call.lowering;
  call.require({Context::Setup}, "main, before 'simulate'");
  call.expect(2, 2, "Type, \"input\"");
  const TypePtr type = call.population(0);
  lowering.program().define({.kind = ir::Definition::Kind::Input,
                             .name = call.text(1),
                             .range = call.expr.operands[1].range});
  lowering.add({.kind = Kind::Load, .index = type->population, .text = call.text(1)});
  return {};
}

}  // namespace

void add_population(Builtins& table) {
  table["add"] = add;
  table["removeCurrent"] = remove_current;
  table["create"] = create;
  table["load"] = load;
  table["has_input"] = [](Call& call) {
    call.expect(1, 1, "\"input\"");
    const Expr is_given = call.lowering.program().add_constant("has " + call.text(0), Scalar::Bool);
    call.lowering.program().define({.kind = ir::Definition::Kind::Input,
                                    .name = call.text(0),
                                    .range = call.expr.range,
                                    .results = {is_given}});
    return scalar_value(is_given);
  };
  table["id"] = [](Call& call) {
    call.expect(1, 1, "agent or place");
    const Value& who = call.value(0);
    if (who.population() < 0) {
      call.lowering.fail(who.range,
                         fmt::format("expected an agent or a place, found {}", who.type->name));
    }
    const Expr id = referred_id(reference_to(call.lowering, who));
    return call.lowering.program().populations[who.population()].is_place()
               ? scalar_value(ir::convert(Scalar::Int, id))
               : Value{ir::id_type(), {id}};
  };
}

}  // namespace absim::frontend
