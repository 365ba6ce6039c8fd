// Sending events, and the simulated time.
#include "frontend/lower/events.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "frontend/builtins/builtins.h"
#include "frontend/lower/geometry.h"
#include "frontend/lower/references.h"

namespace absim::frontend {
namespace {

using ir::Outbox;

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
  ir::Events& times = times_of(call);
  if (lowering.context == Context::Handler) return event_column(-1, Outbox::kTime, Scalar::Float64);
  if (lowering.context == Context::Setup || lowering.context == Context::Creation)
    return lowering.number(0);
  Expr time = lowering.symbols.hidden_global("(now)", Scalar::Float64);
  times.now = time->index;
  return time;
}

Expr target_of(Call& call) {
  FunctionLowering& lowering = call.lowering;
  if (call.value(0).is(TypeKind::Place)) {
    required_coordinates(lowering, call.value(0));
    return ir::convert(Scalar::Int, id_of(lowering, call.value(0)));
  }
  const bool refers_to_place =
      call.value(0).is(TypeKind::Reference) && call.value(0).population() >= 0 &&
      lowering.program().populations[call.value(0).population()].is_place();
  Expr id = lowering.share(refers_to_place ? ir::convert(Scalar::Int, referred_id(call.value(0)))
                                           : call.integer(0));
  const Expr places = lowering.symbols.space().places();
  lowering.check(make(Op::InRange, {id, places}), "there is no place {} to send to, among {limit}",
                 id, lowering.location(call.value(0).range), places);
  return id;
}

void check_delay(FunctionLowering& lowering, const Expr& delay, const Expr& least,
                 const Expr& location) {
  const Expr is_valid = at_most(least, delay) & less(delay, lowering.number(INFINITY));
  lowering.when(~is_valid, [&] {
    lowering.check(equal(least, lowering.number(0)),
                   "the delay is {}, but must be finite and at least the lookahead, {limit}", delay,
                   location, least);
    lowering.check(ir::boolean(false), "the delay is {}, but must be finite and not negative",
                   delay, location);
  });
}

Value send(Call& call) {
  FunctionLowering& lowering = call.lowering;
  if (call.size() == 2) return send_message(call);
  call.require(
      {Context::Handler, Context::Creation, Context::Setup, Context::Sequential},
      "a handler, a sequential step, main before 'simulate', or a function that sets places");
  call.expect(3, 3, "place, delay, event) or send(receiver, message");
  const bool is_handler = lowering.context == Context::Handler;
  const Expr least = is_handler ? times_of(call).lookahead : lowering.number(0);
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
  check_delay(lowering, delay, least, lowering.location(call.value(1).range));

  const Expr time = lowering.let("time", from + delay);
  const Expr depth =
      is_handler
          ? select(equal(time, from),
                   event_column(-1, Outbox::kDepth, Scalar::Int) + ir::integer(1), ir::integer(0))
          : ir::integer(0);
  const Expr serial = lowering.on_device() ? lowering.stepped.sent
                                           : lowering.symbols.hidden_global("(sent)", Scalar::Int);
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

}  // namespace

void add_events(Builtins& table) {
  table["send"] = send;
  table["now"] = [](Call& call) {
    call.expect(0, 0, "");
    return scalar_value(now(call));
  };
}

}  // namespace absim::frontend
