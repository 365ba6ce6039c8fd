#include "frontend/lower/events.h"

#include <fmt/format.h>

#include <algorithm>

#include "analysis/effects.h"
#include "frontend/lower/calls.h"
#include "frontend/lower/definitions.h"
#include "frontend/lower/geometry.h"
#include "frontend/lower/messages.h"
#include "frontend/lower/steps.h"
#include "passes/dead_code.h"
#include "support/strings.h"

namespace absim::frontend {
namespace {

using ir::Outbox;

/// A place numbers its records in a column of their own, so that emitting one changes no draw.
void count_records(FunctionLowering& lowering) {
  const std::set<int> outboxes =
      analysis::effects_of(lowering.program(), *lowering.stepped.step).outboxes;
  if (std::ranges::none_of(
          outboxes, [&](int outbox) { return lowering.program().outboxes[outbox].record >= 0; }))
    return;
  const int column =
      lowering.symbols.column(lowering.stepped.step->population, {"_records", Scalar::Int});
  const auto counter = std::ranges::find(lowering.function().body, lowering.stepped.appended->index,
                                         &ir::Stmt::variable);
  counter->args = {column_of(lowering, column)};
  set_column(lowering, column, lowering.stepped.appended);
}

/// Nothing else that a handler does depends on `every`, so a modeller will not expect this to.
void warn_of_timesteps(FunctionLowering& lowering, const ast::Function& handler,
                       const ir::Stmt& code) {
  bool reads_timestep = false;
  ir::walk_nodes({code}, [&](const ir::Node& node) { reads_timestep |= node.op == Op::Timestep; });
  if (!reads_timestep) return;
  lowering.symbols.diagnostics.warn(
      handler.name.range,
      fmt::format("'{}' depends on 'every', because 'timestep' and the members marked 'at', 'from' "
                  "or 'until' count intervals of that length",
                  handler.name.text),
      "to go by simulated time, compare a plain member of the edge with now()");
}

void lower_handler(FunctionLowering& lowering, const ast::Function& function,
                   std::set<int>& handled) {
  const std::vector<TypePtr> types = parameter_types(lowering.symbols, function);
  if (types[0] != lowering.stepped.self.type) {
    lowering.fail(function.parameters[0].type.range,
                  fmt::format("all handlers are on one type of place, here {}",
                              lowering.stepped.self.type->name));
  }
  const int outbox = outbox_of(lowering, *types[1], function.parameters[1].type.range);
  if (!handled.insert(outbox).second)
    lowering.fail(function.name.range, types[1]->name + " already has a handler");
  lowering.program().outboxes[outbox].handler = function.name.text;
  Value event{types[1]};
  for (const ir::Leaf& leaf : types[1]->leaves) {
    event.leaves.push_back(event_column(
        outbox, Outbox::kEventLeaves + static_cast<int>(event.leaves.size()), leaf.scalar));
  }
  lowering.calls.assign(1, {});
  lowering.stepped.written.clear();
  lowering.when(equal(event_column(-1, -1, Scalar::Int), ir::integer(outbox)),
                [&] { step_body(lowering, function, event); });

  // Another place may have handled events up to any other time, so a handler must not read its
  // members.
  ir::Step so_far = *lowering.stepped.step;
  passes::remove_dead_code(so_far.code);
  if (!analysis::effects_of(lowering.program(), so_far).neighbour_reads.empty()) {
    lowering.fail(function.name.range, "a handler cannot read the members of another place",
                  "send it an event instead");
  }
  warn_of_timesteps(lowering, function, lowering.function().body.back());
}

}  // namespace

std::vector<const ast::Function*> handlers_of(const Symbols& symbols) {
  std::vector<const ast::Function*> handlers;
  for (const ast::Function& function : symbols.syntax.functions) {
    if (function.kind == ast::Function::Kind::Handler &&
        !is_message(symbols, function.parameters[1].type.text))
      handlers.push_back(&function);
  }
  return handlers;
}

int outbox_of(FunctionLowering& lowering, const ir::Type& type, SourceRange range) {
  const auto declares = [&](const ast::Record& record) {
    return record.is_event && record.name.text == type.name;
  };
  if (std::ranges::none_of(lowering.symbols.syntax.records, declares)) {
    lowering.fail(range, fmt::format("expected an event, found {}", type.name),
                  "declare one as 'event Name { ... }'");
  }
  if (std::ranges::any_of(type.leaves, &ir::Leaf::is_array))
    lowering.fail(range, "an event cannot have array members");
  return outbox_for(
      lowering,
      {.event = type.name, .columns = {{"_time", Scalar::Float64}, {"_depth"}, {"_target"}}}, type);
}

Expr event_column(int outbox, int column, Scalar type) {
  return ir::make({.op = Op::Event, .type = type, .index = outbox, .column = column});
}

void declare_event_times(Symbols& symbols, const ast::Stmt& simulate) {
  const std::vector<std::string> keys = {"until", "every", "lookahead"};
  std::map<std::string, Expr> times = {{"lookahead", ir::literal(Scalar::Float64)}};
  ir::Definition definition{.kind = ir::Definition::Kind::EventTimes, .range = simulate.range};
  for (size_t i = 0; i < simulate.labels.size(); ++i) {
    const ast::Name& key = simulate.labels[i];
    if (std::ranges::count(keys, key.text) == 0)
      symbols.diagnostics.fail(key.range, fmt::format("'simulate' has no setting '{}'", key.text),
                               alternatives(key.text, keys));
    definition.settings.push_back(lower_setting(symbols, key, simulate.exprs[i], ir::float_type()));
    times[key.text] = definition.settings.back().values[0];
  }
  if (!times.contains("until"))
    symbols.diagnostics.fail(simulate.range, "simulating events needs 'until'");
  if (symbols.program.real != Scalar::Float64)
    symbols.diagnostics.fail(simulate.range, "simulated time needs 'precision = \"double\"'");
  times.try_emplace("every", times["until"]);
  definition.results = {symbols.program.add_constant("intervals", Scalar::Int)};
  symbols.program.events = {-1, times["until"], times["every"], times["lookahead"],
                            definition.results[0]};
  symbols.program.define(std::move(definition));
}

void lower_handlers(Symbols& symbols, const ast::Stmt& simulate) {
  const std::vector<const ast::Function*> handlers = handlers_of(symbols);
  symbols.reached.insert(handlers.begin(), handlers.end());
  if (handlers.empty())
    symbols.diagnostics.fail(simulate.range, "the model has no handler",
                             "add 'handler f(Node in -> out, Ping ping) { }'");
  const ast::Name& place = handlers[0]->parameters[0].type;
  if (symbols.type(place)->kind != TypeKind::Place)
    symbols.diagnostics.fail(place.range,
                             fmt::format("handlers are on places, and {} is not one", place.text));
  const ir::Step header{
      .code = {"handlers"}, .population = symbols.type(place)->population, .handles = true};
  const int step = build_step(symbols, header, Context::Handler, [&](FunctionLowering& lowering) {
    lowering.assign(lowering.stepped.sent, column_of(lowering, serial_column(lowering)));
    lowering.randomness.draws = lowering.stepped.sent;
    std::set<int> handled;

    for (const ast::Function* handler : handlers)
      attempt([&] { lower_handler(lowering, *handler, handled); });
    set_column(lowering, serial_column(lowering), lowering.stepped.sent);
    count_records(lowering);
  });
  if (symbols.program.events) symbols.program.events->step = step;
  symbols.program.schedule.insert(symbols.program.schedule.begin(),
                                  {ir::ScheduleNode::Kind::Events, step});
}

}  // namespace absim::frontend
