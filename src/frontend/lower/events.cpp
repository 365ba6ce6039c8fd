#include "frontend/lower/events.h"

#include <fmt/format.h>
#include <cmath>

#include "analysis/effects.h"
#include "frontend/lower/builtin_call.h"
#include "frontend/lower/calls.h"
#include "frontend/lower/constants.h"
#include "frontend/lower/geometry.h"
#include "frontend/lower/steps.h"
#include "passes/dead_code.h"
#include "support/strings.h"

namespace absim::frontend {
namespace {

using ir::Outbox;

std::vector<const ast::Function*> handlers_of(const Symbols& symbols) {
  std::vector<const ast::Function*> handlers;
  for (const ast::Function& function : symbols.syntax.functions) {
    if (function.kind == ast::Function::Kind::Handler) handlers.push_back(&function);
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

ir::Events& times_of(Call& call) {
  std::optional<ir::Events>& events = call.lowering.program().events;
  if (!events || call.lowering.context == Context::Constant) {
    call.lowering.fail(call.expr.range,
                       fmt::format("'{}' needs simulated time", call.expr.name.text),
                       "write 'simulate(until: 100.0) { }' in main");
  }
  return *events;
}

Expr now(Call& call) {
  FunctionLowering& lowering = call.lowering;
  const ir::Events& times = times_of(call);
  if (lowering.context == Context::Handler) return event_column(-1, Outbox::kTime, Scalar::Float64);
  if (lowering.context == Context::Setup || lowering.context == Context::Creation)
    return lowering.number(0);
  const Expr passed = ir::convert(lowering.real, ir::builtin(Op::Timestep)) +
                      lowering.number(lowering.context == Context::Finish ? 0 : 1);
  const Expr time = lowering.let("time", passed * lowering.number(times.every));
  return select(less(time, lowering.number(times.until)), time, lowering.number(times.until));
}

Expr target_of(Call& call) {
  FunctionLowering& lowering = call.lowering;
  if (call.value(0).is(TypeKind::Place))
    return ir::convert(Scalar::Int, id_of(lowering, call.value(0)));
  Expr id = lowering.share(call.integer(0));
  const int64_t places = lowering.symbols.space().places();
  lowering.check(make(Op::InRange, {id, ir::integer(places)}),
                 fmt::format("there is no place {{}} to send to, among {}", places), id,
                 lowering.location(call.value(0).range));
  return id;
}

Value send(Call& call) {
  FunctionLowering& lowering = call.lowering;
  call.require(
      {Context::Handler, Context::Creation, Context::Setup, Context::Sequential},
      "a handler, a sequential step, main before 'simulate', or a function that sets places");
  call.expect(3, 3, "place, delay, event");
  const bool is_handler = lowering.context == Context::Handler;
  const double least = is_handler ? times_of(call).lookahead : 0;
  const Expr from = now(call);
  const Expr target = lowering.let("target", target_of(call));
  const Expr delay = lowering.share(call.real(1), "delay");
  const Value event = call.value(2);
  const int outbox = outbox_of(lowering, *event.type, event.range);
  const std::vector<const ast::Function*> handlers = handlers_of(lowering.symbols);
  const auto handler = std::ranges::find(handlers, event.type->name, [](const ast::Function* f) {
    return f->parameters[1].type.text;
  });
  if (handler == handlers.end())
    lowering.fail(event.range, fmt::format("no handler takes a {}", event.type->name));
  if (lowering.on_device() &&
      lowering.stepped.self.type->name != (*handler)->parameters[0].type.text) {
    lowering.fail(call.expr.range,
                  fmt::format("only a {} can send events", (*handler)->parameters[0].type.text));
  }
  lowering.check(
      at_most(lowering.number(least), delay) & less(delay, lowering.number(INFINITY)),
      least > 0 ? fmt::format(
                      "the delay is {{}}, but must be finite and at least the lookahead, {}", least)
                : "the delay is {}, but must be finite and not negative",
      delay, lowering.location(call.value(1).range));

  const Expr time = lowering.let("time", from + delay);
  const Expr depth =
      is_handler
          ? select(equal(time, from),
                   event_column(-1, Outbox::kDepth, Scalar::Int) + ir::integer(1), ir::integer(0))
          : ir::integer(0);
  const Expr serial =
      lowering.on_device()
          ? lowering.stepped.sent
          : global_element(lowering.program(), lowering.symbols.global("(sent)", false, [] {
              return ir::Column(Scalar::Int, 1, 1);
            }));
  std::vector<Expr> row = {lowering.on_device() ? id_of(lowering, lowering.stepped.self)
                                                : ir::literal(Scalar::Long, {-1}),
                           serial, time, depth, target};
  row.insert(row.end(), event.leaves.begin(), event.leaves.end());
  lowering.add({.kind = lowering.on_device() ? ir::Stmt::Kind::Append : ir::Stmt::Kind::Send,
                .index = outbox,
                .args = std::move(row)});
  lowering.assign(serial, serial + ir::integer(1));
  return {};
}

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

  // Other places are at other times, so their members mean nothing here.
  ir::Step so_far = *lowering.stepped.step;
  passes::remove_dead_code(so_far.code);
  if (!analysis::effects_of(lowering.program(), so_far).neighbour_reads.empty()) {
    lowering.fail(function.name.range, "a handler cannot read the members of another place",
                  "send it an event instead");
  }
}

}  // namespace

void read_event_times(Symbols& symbols, const ast::Stmt& simulate) {
  std::map<std::string, double> times = {{"until", NAN}, {"every", NAN}, {"lookahead", 0}};
  ir::Events& events = symbols.program.events.emplace();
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
  if (symbols.program.real != Scalar::Float64)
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
                                  {ir::Stage::Kind::Events, step});
}

void add_events(Builtins& table) {
  table["send"] = send;
  table["now"] = [](Call& call) {
    call.expect(0, 0, "");
    return scalar_value(now(call));
  };
}

}  // namespace absim::frontend
