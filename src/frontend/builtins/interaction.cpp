// Acting on other agents and places: references, messages and claims.
#include <fmt/format.h>

#include "frontend/builtins/builtins.h"
#include "frontend/lower/claims.h"
#include "frontend/lower/draws.h"
#include "frontend/lower/expressions.h"
#include "frontend/lower/messages.h"
#include "frontend/lower/references.h"

namespace absim::frontend {
namespace {

using ExprKind = ast::Expr::Kind;
using Fold = ir::Mail::Fold;

/// The id of an agent, a place or a reference that must not be empty.
Expr receiver_id(FunctionLowering& lowering, const Value& receiver, const std::string& action) {
  return receiver.is(TypeKind::Place) && !lowering.may_be_unset(receiver)
             ? id_of(lowering, receiver)
             : required_id(lowering, reference_to(lowering, receiver), action);
}

/// add_to(other.member, value) and its like.
Value change_member(Call& call, Fold fold) {
  FunctionLowering& lowering = call.lowering;
  call.require({Context::Step}, "a step function, or a handler of messages");
  call.expect(2, 2, "other.member, value");
  const ast::Expr& path = call.expr.operands[0];
  const ast::Expr& named = path.kind == ExprKind::Index ? path.operands[0] : path;
  const Value receiver =
      named.kind == ExprKind::Member ? lower(lowering, named.operands[0]) : Value();
  if (receiver.population() < 0)
    lowering.fail(path.range, "expected a member of an agent or place, as in 'other.wealth'");
  const int population = receiver.population();
  const TypePtr owner = lowering.program().populations[population].type;
  const ir::Type::Member& member = find_member(lowering, *owner, named.name);
  const bool is_element = path.kind == ExprKind::Index && member.type->kind == TypeKind::Array;
  const TypePtr type = is_element ? member.type->element : member.type;
  if ((path.kind == ExprKind::Index) != is_element ||
      !(type->is_number() || (type->kind == TypeKind::Vector && fold == Fold::Add)))
    lowering.fail(path.range,
                  fmt::format("'{}' cannot change a {}", call.expr.name.text, member.type->name),
                  "send a message, and change it in the handler");
  if (member.first_leaf == lowering.program().populations[population].position)
    lowering.fail(path.range, "an agent moves only itself",
                  "send it a message, and move it in the handler");

  const Expr id = receiver_id(lowering, receiver, "change");
  std::vector<Expr> index;
  if (is_element) {
    const Expr given =
        lowering.share(lower_as(lowering, path.operands[1], ir::int_type()).scalar());
    const Expr length = ir::integer(member.type->length);
    lowering.check(make(Op::InRange, {given, length}),
                   "index {} is out of range for an array of {limit}", given,
                   lowering.location(path.range), length);
    if (member.type->length > 1) index.push_back(given);
  }
  const Value value = lowering.converted(call.value(1), type);
  for (int leaf = 0; lowering.on_device() && leaf < std::ssize(value.leaves); ++leaf) {
    std::vector<Expr> values = {value.leaves[leaf]};
    values.insert(values.end(), index.begin(), index.end());
    post(lowering, outbox_of_fold(lowering.symbols, population, member.first_leaf + leaf, fold), id,
         values);
  }
  return {};
}

Value remove(Call& call) {
  FunctionLowering& lowering = call.lowering;
  call.require({Context::Step}, "a step function, or a handler of messages");
  call.expect(1, 1, "agent");
  const Value agent = reference_to(lowering, call.value(0));
  if (lowering.program().populations[agent.population()].is_place())
    lowering.fail(agent.range, "a place cannot be removed");
  const Expr id = receiver_id(lowering, agent, "remove");
  if (lowering.on_device())
    post(lowering, outbox_of_removal(lowering.symbols, agent.population()), id, {});
  return {};
}

Value reference_by_id(Call& call) {
  FunctionLowering& lowering = call.lowering;
  call.expect(2, 2, "Type, id");
  const TypePtr type = call.population(0);
  const Expr id = lowering.share(lowering.converted(call.value(1), ir::long_type()).scalar());
  const Expr end = type->kind == TypeKind::Place
                       ? ir::convert(Scalar::Long, lowering.symbols.space().places())
                       : ir::literal(Scalar::Long, {INT64_MAX});
  lowering.check(at_most(ir::literal(Scalar::Long, {-1}), id) & less(id, end),
                 fmt::format("no {} can have the id {{}}", type->name), id,
                 lowering.location(call.value(1).range));
  return reference_to(lowering, type->population, id);
}

}  // namespace

Value send_message(Call& call) {
  FunctionLowering& lowering = call.lowering;
  call.require({Context::Step}, "a step function, or a handler of messages");
  const Expr id = receiver_id(lowering, call.value(0), "send to");
  const int outbox = outbox_of_message(lowering, call.value(0).population(), call.value(1));
  if (lowering.on_device()) post(lowering, outbox, id, call.value(1).leaves);
  return {};
}

void add_interaction(Builtins& table) {
  table["ref"] = reference_by_id;
  table["alive"] = [](Call& call) {
    call.expect(1, 1, "reference");
    return scalar_value(is_alive(call.lowering, reference_to(call.lowering, call.value(0))));
  };
  table["add_to"] = [](Call& call) { return change_member(call, Fold::Add); };
  table["lower_to"] = [](Call& call) { return change_member(call, Fold::Lower); };
  table["raise_to"] = [](Call& call) { return change_member(call, Fold::Raise); };
  table["remove"] = remove;
  table["claim"] = [](Call& call) {
    call.require({Context::Step}, "a step function");
    call.expect(1, 3, "target[, room[, priority]]");
    const Value target = reference_to(call.lowering, call.value(0));
    const Expr room = call.size() > 1 ? call.integer(1) : ir::integer(1);
    return scalar_value(claim(call.lowering, target, room,
                              call.size() > 2 ? call.real(2) : draw(call), call.expr.range));
  };
  table["pair_with"] = [](Call& call) {
    call.require({Context::Step}, "a step function");
    call.expect(1, 2, "candidate[, priority]");
    const Value candidate = call.value(0).is(TypeKind::Reference)
                                ? call.value(0)
                                : reference_to(call.lowering, call.value(0));
    return pair_with(call.lowering, candidate, call.size() > 1 ? call.real(1) : draw(call),
                     call.expr.range);
  };
}

}  // namespace absim::frontend
