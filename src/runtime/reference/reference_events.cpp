#include "runtime/reference/reference_events.h"

#include <utility>

#include "ir/message_layout.h"
#include "runtime/events/event_exchange.h"
#include "support/error.h"
#include "support/memory.h"

namespace absim::runtime {

using ir::Cell;
using ir::Outbox;

void ReferenceEvents::post(const events::Batch& events) {
  for (size_t i = 0; i < events.size(); ++i)
    append(events[i].kind, events::row_of(program_, events[i]));
}

EventProgress ReferenceEvents::run(double until, double seconds) {
  const Stopwatch watch;
  const ir::Step& step = program_.steps[program_.events.value_or(ir::Events()).step];
  population_ = step.population;
  context_.surroundings = this;
  interpreter::Frame frame(context_, step.code);
  for (; !queue_.empty() && std::get<0>(queue_.top().key) < until; ++handled_) {
    const double time = std::get<0>(queue_.top().key);
    if (handled_ % 256 == 255 && watch.seconds() > seconds)
      return {time, std::exchange(records_, {})};
    handled_kind_ = queue_.top().outbox;
    if (!at_one_time_ || time != std::get<0>(event_.key)) {
      at_one_time_.emplace([this, time] {
        return fmt::format("in handler '{}', at time {}", program_.outboxes[handled_kind_].handler,
                           time);
      });
    }
    event_ = queue_.top();
    queue_.pop();
    try {
      frame.run();
    } catch (const interpreter::FaultRaised& raised) {
      events::Batch failed(message_words(program_));
      failed.push_row(program_, event_.outbox, event_.row);
      throw ModelFault(events::describe(program_, bindings_, {failed[0], raised.fault}, {}));
    }
  }
  at_one_time_.reset();
  return {until, std::exchange(records_, {})};
}

events::Batch ReferenceEvents::pending() const {
  events::Batch all(message_words(program_));
  for (std::priority_queue<Event> rest = queue_; !rest.empty(); rest.pop())
    all.push_row(program_, rest.top().outbox, rest.top().row);
  return all;
}

Cell ReferenceEvents::self(const ir::Node& node) const {
  if (node.op == ir::Op::Event)
    return node.column < 0 ? Cell{event_.outbox} : event_.row[node.column];
  return {node.op == ir::Op::Row ? place() : bindings_.space.coordinate(place(), node.index)};
}

Cell ReferenceEvents::member(int population, int column, int64_t row, int64_t offset) const {
  const ir::Column& values = tables_[population].columns[column];
  return values.get(row * values.width() + offset);
}

void ReferenceEvents::set_result(int column, int64_t offset, Cell value) {
  ir::Column& values = tables_[population_].columns[column];
  values.set(place() * values.width() + offset, value);
}

void ReferenceEvents::append(int outbox, std::span<const Cell> row) {
  if (program_.outboxes[outbox].event.empty()) {
    return records_.try_emplace(outbox, ir::empty_table(program_.outboxes[outbox].columns))
        .first->second.push(row);
  }
  // The queue holds its old and its new storage while it grows.
  const auto needed =
      static_cast<double>(queue_.size() * (3 * sizeof(Event) + row.size_bytes() + 16));
  if (const auto memory = static_cast<double>(memory_for_agents(1)); needed > memory) {
    throw failure("{}", events::describe_shortage(program_.outboxes[outbox].event, pending_count(),
                                                  needed, memory));
  }
  queue_.push({{row[Outbox::kTime].real(), row[Outbox::kDepth].integer,
                row[Outbox::kParent].integer, row[Outbox::kOrder].integer},
               outbox,
               {row.begin(), row.end()}});
}

}  // namespace absim::runtime
