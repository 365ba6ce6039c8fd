// Making and removing agents, and reductions over them.
#include <fmt/core.h>

#include "frontend/builtins/builtins.h"
#include "frontend/lower/expressions.h"
#include "frontend/lower/geometry.h"
#include "frontend/lower/steps.h"

namespace absim::frontend {
namespace {

using Kind = ir::Stmt::Kind;
using Reduction = ir::Stmt::Reduction;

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

/// `Type.member`, or a member of that, as columns.
Value columns_named(Call& call, const ast::Expr& path) {
  if (path.kind != ast::Expr::Kind::Member) {
    return stored_row(call.lowering, call.population(0)->population, ir::builtin(Op::Row));
  }
  const Value object = columns_named(call, path.operands[0]);
  return object.member(find_member(call.lowering, *object.type, path.name));
}

Expr reduced(FunctionLowering& lowering, Reduction reduction, Scalar type, std::vector<Expr> args) {
  Expr result = lowering.variable({"reduced", type});
  lowering.add({.kind = Kind::Reduce,
                .reduction = reduction,
                .variable = result->index,
                .args = std::move(args)});
  return result;
}

Value count(Call& call) {
  call.require({Context::Sequential}, "a sequential step");
  call.expect(1, 2, "Type) or count(Type.member, value");
  const ast::Expr& path = call.expr.operands[0];
  const Value column = columns_named(call, path);
  if (call.size() == 1 && path.kind != ast::Expr::Kind::Member) {
    const Expr any = ir::member(column.type->population, 0, Scalar::Long, ir::builtin(Op::Row));
    return scalar_value(reduced(call.lowering, Reduction::Count, Scalar::Long, {any}));
  }
  if (call.size() == 1 || !column.type->is_scalar()) {
    call.lowering.fail(call.expr.range,
                       "expected count(Type), or count(Type.member, value) of a bool or a number");
  }
  const Expr wanted = call.lowering.converted(call.value(1), column.type).scalar();
  return scalar_value(
      reduced(call.lowering, Reduction::CountEqual, Scalar::Long, {column.scalar(), wanted}));
}

}  // namespace

Value reduce_member(Call& call, Reduction reduction) {
  call.require({Context::Sequential}, "a sequential step");
  call.expect(1, 1, "Type.member");
  Value value = columns_named(call, call.expr.operands[0]);
  if (!value.type->is_scalar() && !value.is(TypeKind::Vector)) {
    call.lowering.fail(call.expr.operands[0].range,
                       fmt::format("expected a member that is a bool, number or vector, found {}",
                                   value.type->name));
  }
  FunctionLowering& lowering = call.lowering;
  for (Expr& leaf : value.leaves) {
    const Expr column = leaf;
    Scalar type = column->type == Scalar::Bool ? Scalar::Int : column->type;
    if (reduction == Reduction::Mean) type = lowering.real;
    if (reduction == Reduction::Sum && !ir::is_real(type)) type = Scalar::Long;
    if (reduction == Reduction::Sum && column->type == Scalar::Long) {
      lowering.check(~equal(reduced(lowering, Reduction::SumFits, Scalar::Long, {column}),
                            ir::literal(Scalar::Long)),
                     "this sum does not fit in a long", ir::integer(0),
                     lowering.location(call.expr.range));
    }
    leaf = reduced(lowering, reduction, type, {column});
  }
  return value.type->is_scalar() ? scalar_value(value.scalar()) : value;
}

void add_population(Builtins& table) {
  table["add"] = add;
  table["removeCurrent"] = remove_current;
  table["create"] = create;
  table["load"] = load;
  table["count"] = count;
  table["sum"] = [](Call& call) { return reduce_member(call, Reduction::Sum); };
  table["mean"] = [](Call& call) { return reduce_member(call, Reduction::Mean); };
  table["id"] = [](Call& call) {
    call.expect(1, 1, "agent or place");
    const Value& who = call.value(0);
    if (who.type->population < 0) {
      call.lowering.fail(who.range,
                         fmt::format("expected an agent or a place, found {}", who.type->name));
    }
    if (who.is(TypeKind::Agent)) return Value{ir::id_type(), {id_of(call.lowering, who)}};
    return scalar_value(ir::convert(Scalar::Int, id_of(call.lowering, who)));
  };
}

}  // namespace absim::frontend
