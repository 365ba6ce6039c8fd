#include "checker/events.h"

#include <fmt/format.h>
#include <cmath>

#include "analysis/dead_code.h"
#include "analysis/effects.h"
#include "checker/builtins.h"
#include "checker/calls.h"
#include "checker/constants.h"
#include "checker/geometry.h"
#include "checker/steps.h"
#include "support/strings.h"

namespace absim::checker {
namespace {

using ir::Outbox;

std::vector<const ast::Function*> handlers_of(const Symbols& symbols) {
  std::vector<const ast::Function*> handlers;
  for (const ast::Function& function : symbols.syntax.functions) {
    if (function.kind == ast::Function::Kind::Handler) handlers.push_back(&function);
  }
  return handlers;
}

int outbox_of(Unit& unit, const ir::Type& type, SourceRange range) {
  const auto declares = [&](const ast::Record& record) {
    return record.is_event && record.name.text == type.name;
  };
  if (std::ranges::none_of(unit.symbols.syntax.records, declares)) {
    unit.fail(range, fmt::format("expected an event, found {}", type.name),
              "declare one as 'event Name { ... }'");
  }
  if (std::ranges::any_of(type.leaves, &ir::Leaf::is_array))
    unit.fail(range, "an event cannot have array members");
  return outbox_for(
      unit, {.event = type.name, .columns = {{"_time", Scalar::Float64}, {"_depth"}, {"_target"}}},
      type);
}

Expr event_column(int outbox, int column, Scalar type) {
  return ir::make({.op = Op::Event, .type = type, .index = outbox, .column = column});
}

ir::Events& times_of(Call& call) {
  std::optional<ir::Events>& events = call.unit.model().events;
  if (!events || call.unit.context == Context::Constant) {
    call.unit.fail(call.expr.range, fmt::format("'{}' needs simulated time", call.expr.name.text),
                   "write 'simulate(until: 100.0) { }' in main");
  }
  return *events;
}

Expr now(Call& call) {
  Unit& unit = call.unit;
  const ir::Events& times = times_of(call);
  if (unit.context == Context::Handler) return event_column(-1, Outbox::kTime, Scalar::Float64);
  if (unit.context == Context::Setup || unit.context == Context::Creation) return unit.number(0);
  const Expr passed = ir::convert(unit.real, ir::builtin(Op::Timestep)) +
                      unit.number(unit.context == Context::Finish ? 0 : 1);
  const Expr time = unit.let("time", passed * unit.number(times.every));
  return select(less(time, unit.number(times.until)), time, unit.number(times.until));
}

Expr target_of(Call& call) {
  Unit& unit = call.unit;
  if (call.value(0).is(TypeKind::Place))
    return ir::convert(Scalar::Int, id_of(unit, call.value(0)));
  Expr id = unit.share(call.integer(0));
  const int64_t places = unit.symbols.space().places();
  unit.check(make(Op::InRange, {id, ir::integer(places)}),
             fmt::format("there is no place {{}} to send to, among {}", places), id,
             unit.location(call.value(0).range));
  return id;
}

Value send(Call& call) {
  Unit& unit = call.unit;
  call.require(
      {Context::Handler, Context::Creation, Context::Setup, Context::Sequential},
      "a handler, a sequential step, main before 'simulate', or a function that sets places");
  call.expect(3, 3, "place, delay, event");
  const bool is_handler = unit.context == Context::Handler;
  const double least = is_handler ? times_of(call).lookahead : 0;
  const Expr from = now(call);
  const Expr target = unit.let("target", target_of(call));
  const Expr delay = unit.share(call.real(1), "delay");
  const Value event = call.value(2);
  const int outbox = outbox_of(unit, *event.type, event.range);
  const std::vector<const ast::Function*> handlers = handlers_of(unit.symbols);
  const auto handler = std::ranges::find(handlers, event.type->name, [](const ast::Function* f) {
    return f->parameters[1].type.text;
  });
  if (handler == handlers.end())
    unit.fail(event.range, fmt::format("no handler takes a {}", event.type->name));
  if (unit.on_device() && unit.stepped.self.type->name != (*handler)->parameters[0].type.text) {
    unit.fail(call.expr.range,
              fmt::format("only a {} can send events", (*handler)->parameters[0].type.text));
  }
  unit.check(
      at_most(unit.number(least), delay) & less(delay, unit.number(INFINITY)),
      least > 0 ? fmt::format(
                      "the delay is {{}}, but must be finite and at least the lookahead, {}", least)
                : "the delay is {}, but must be finite and not negative",
      delay, unit.location(call.value(1).range));

  const Expr time = unit.let("time", from + delay);
  const Expr depth =
      is_handler
          ? select(equal(time, from),
                   event_column(-1, Outbox::kDepth, Scalar::Int) + ir::integer(1), ir::integer(0))
          : ir::integer(0);
  const Expr serial = unit.on_device()
                          ? unit.stepped.sent
                          : global_element(unit.model(), unit.symbols.global("(sent)", false, [] {
                              return ir::Column(Scalar::Int, 1, 1);
                            }));
  std::vector<Expr> row = {
      unit.on_device() ? id_of(unit, unit.stepped.self) : ir::literal(Scalar::Long, {-1}), serial,
      time, depth, target};
  row.insert(row.end(), event.leaves.begin(), event.leaves.end());
  unit.add({.kind = unit.on_device() ? ir::Stmt::Kind::Append : ir::Stmt::Kind::Send,
            .index = outbox,
            .args = std::move(row)});
  unit.assign(serial, serial + ir::integer(1));
  return {};
}

/// A place numbers its records in a column of their own, so that emitting one changes no draw.
void count_records(Unit& unit) {
  const std::set<int> outboxes = analysis::effects_of(unit.model(), *unit.stepped.step).outboxes;
  if (std::ranges::none_of(outboxes,
                           [&](int outbox) { return unit.model().outboxes[outbox].record >= 0; }))
    return;
  const int column = unit.symbols.column(unit.stepped.step->population, {"_records", Scalar::Int});
  const auto counter =
      std::ranges::find(unit.function().body, unit.stepped.appended->index, &ir::Stmt::variable);
  counter->args = {column_of(unit, column)};
  set_column(unit, column, unit.stepped.appended);
}

void lower_handler(Unit& unit, const ast::Function& function, std::set<int>& handled) {
  const std::vector<TypePtr> types = parameter_types(unit.symbols, function);
  if (types[0] != unit.stepped.self.type) {
    unit.fail(function.parameters[0].type.range,
              fmt::format("all handlers are on one type of place, here {}",
                          unit.stepped.self.type->name));
  }
  const int outbox = outbox_of(unit, *types[1], function.parameters[1].type.range);
  if (!handled.insert(outbox).second)
    unit.fail(function.name.range, types[1]->name + " already has a handler");
  unit.model().outboxes[outbox].handler = function.name.text;
  Value event{types[1]};
  for (const ir::Leaf& leaf : types[1]->leaves) {
    event.leaves.push_back(event_column(
        outbox, Outbox::kEventLeaves + static_cast<int>(event.leaves.size()), leaf.scalar));
  }
  unit.calls.assign(1, {});
  unit.stepped.written.clear();
  unit.when(equal(event_column(-1, -1, Scalar::Int), ir::integer(outbox)),
            [&] { step_body(unit, function, event); });

  // Other places are at other times, so their members mean nothing here.
  ir::Step so_far = *unit.stepped.step;
  analysis::remove_dead_code(so_far.code);
  if (!analysis::effects_of(unit.model(), so_far).neighbour_reads.empty()) {
    unit.fail(function.name.range, "a handler cannot read the members of another place",
              "send it an event instead");
  }
}

}  // namespace

void read_event_times(Symbols& symbols, const ast::Stmt& simulate) {
  std::map<std::string, double> times = {{"until", NAN}, {"every", NAN}, {"lookahead", 0}};
  ir::Events& events = symbols.model.events.emplace();
  for (size_t i = 0; i < simulate.labels.size(); ++i) {
    const ast::Name& key = simulate.labels[i];
    if (!times.contains(key.text))
      symbols.diagnostics.fail(key.range, fmt::format("'simulate' has no setting '{}'", key.text),
                               alternatives(key.text, {"until", "every", "lookahead"}));
    const double value = times[key.text] = evaluate_real(symbols, simulate.exprs[i]);
    if (!std::isfinite(value) || value < 0 || (value == 0 && key.text != "lookahead")) {
      symbols.diagnostics.fail(simulate.exprs[i].range,
                               fmt::format("'{}' cannot be {}", key.text, value));
    }
  }
  if (std::isnan(times["until"]))
    symbols.diagnostics.fail(simulate.range, "simulating events needs 'until'");
  if (symbols.model.real != Scalar::Float64)
    symbols.diagnostics.fail(simulate.range, "simulated time needs 'precision = \"double\"'");
  events = {-1, times["until"], std::isnan(times["every"]) ? times["until"] : times["every"],
            times["lookahead"]};
  if (events.until / events.every > 2e9)
    symbols.diagnostics.fail(simulate.range, "there are too many intervals; make 'every' longer");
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
  const int step = build_step(symbols, header, Context::Handler, [&](Unit& unit) {
    unit.assign(unit.stepped.sent, column_of(unit, serial_column(unit)));
    unit.randomness.draws = unit.stepped.sent;
    std::set<int> handled;

    for (const ast::Function* handler : handlers)
      lang::attempt([&] { lower_handler(unit, *handler, handled); });
    set_column(unit, serial_column(unit), unit.stepped.sent);
    count_records(unit);
  });
  if (symbols.model.events) symbols.model.events->step = step;
  symbols.model.schedule.insert(symbols.model.schedule.begin(), {ir::Stage::Kind::Events, step});
}

void add_events(Builtins& table) {
  table["send"] = send;
  table["now"] = [](Call& call) {
    call.expect(0, 0, "");
    return scalar_value(now(call));
  };
}

}  // namespace absim::checker
