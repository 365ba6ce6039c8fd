#include "runtime/events/event_exchange.h"

#include <set>

#include "cluster/graph_slices.h"
#include "ir/message_layout.h"
#include "support/error.h"
#include "support/strings.h"

namespace absim::events {

EventExchange::EventExchange(const ir::Program& program, const ir::Bindings& bindings,
                             cluster::Communicator ranks, Handlers& handlers, double memory)
    : program(program),
      bindings(bindings),
      times(bindings.times),
      ranks(std::move(ranks)),
      handlers(handlers),
      queue(message_words(program)),
      memory_(memory),
      outgoing_(message_words(program)),
      incoming_(message_words(program)) {
  for (const ir::Outbox& outbox : program.outboxes)
    is_event_.push_back(outbox.event.empty() ? 0 : 1);
}

void EventExchange::file_record(const Message& record) {
  if (!records.contains(record.kind))
    records[record.kind] = ir::empty_table(program.outboxes[record.kind].columns);
  records[record.kind].push(row_of(program, record));
}

const Batch& EventExchange::exchange() {
  std::vector<int32_t> owners(outgoing_.size());
  for (size_t i = 0; i < owners.size(); ++i) owners[i] = outgoing_[i].target;
  owners = handlers.owners_of(std::move(owners));
  const size_t size = outgoing_.words() * sizeof(int64_t);
  cluster::Messages parcels;
  std::vector<size_t> counts(ranks.size());
  for (const int32_t owner : owners) ++counts[owner];
  for (int rank = 0; rank < ranks.size(); ++rank) {
    if (counts[rank] > 0) parcels[rank].reserve(counts[rank] * size);
  }
  for (size_t i = 0; i < owners.size(); ++i) {
    const std::span bytes = outgoing_.bytes().subspan(i * size, size);
    cluster::Bytes& parcel = parcels[owners[i]];
    parcel.insert(parcel.end(), bytes.begin(), bytes.end());
  }
  outgoing_.clear();
  incoming_.clear();
  for (const auto& parcel : ranks.exchange(std::move(parcels))) incoming_.append(parcel.second);
  return incoming_;
}

void EventExchange::post(const Batch& events) {
  for (size_t i = 0; i < events.size(); ++i) {
    if (!forward(events[i])) queue.push(events[i]);
  }
  const Batch& arrived = exchange();
  for (size_t i = 0; i < arrived.size(); ++i) queue.push(arrived[i]);
}

void EventExchange::throw_first(const std::vector<Failure>& failures) const {
  throw ModelFault(describe(program, bindings,
                            std::ranges::min(ranks.joined(failures), precedes, &Failure::event),
                            ranks));
}

bool EventExchange::has_room_for(int64_t handled, int64_t sent) {
  // The events of a round lie in a dozen buffers: to be sorted, on the device, and on the way back.
  const int64_t waiting = queue.size();
  pending_after_round_ = waiting + sent;
  const double needed =
      8.0 * incoming_.words() * static_cast<double>(3 * waiting + 12 * std::max(handled, sent));
  if (needed <= memory_ && sent < INT32_MAX) return true;
  std::vector<std::string> types;
  for (const ir::Outbox& outbox : program.outboxes) {
    if (!outbox.event.empty()) types.push_back(outbox.event);
  }
  shortage_ = describe_shortage(join(types, " and "), waiting + sent, needed, memory_);
  return false;
}

void EventExchange::throw_shortage() const {
  ranks.together([&] {
    if (is_short_of_memory()) throw failure("{}", shortage_);
  });
  throw std::logic_error("no rank is short of memory");
}

void EventExchange::note_round(int64_t earliest, int kind) {
  if (std::exchange(earliest_, earliest) != earliest) return standstill_.reset();
  if (kind < 0) return;
  last_kind_ = kind;
  if (standstill_) return;
  standstill_.emplace([this, earliest] {
    return fmt::format("in handler '{}', whose events follow one another without delay at time {}",
                       program.outboxes[last_kind_].handler, time_of(earliest));
  });
}

std::string describe_handlers(const ir::Program& program, const Batch& events) {
  std::set<std::string> names;
  int64_t earliest = kNever;
  for (size_t i = 0; i < events.size(); ++i) {
    names.insert("'" + program.outboxes[events[i].kind].handler + "'");
    earliest = std::min(earliest, events[i].time);
  }
  return fmt::format("in handler {}, at time {}", join({names.begin(), names.end()}, " or "),
                     time_of(earliest));
}

std::string describe_shortage(const std::string& type, int64_t count, double needed,
                              double memory) {
  return fmt::format(
      "there is not enough memory for {} pending {} events on one rank: they need about {} and {} "
      "is available",
      with_commas(count), type, human_bytes(needed), human_bytes(memory));
}

Failure failure_of(const Message& event, const Message& fault) {
  return {event, {fault.depth, fault.target, {fault.time}}};
}

std::string describe(const ir::Program& program, const ir::Bindings& bindings,
                     const Failure& failure, const cluster::Communicator& ranks) {
  const Message& event = failure.event;
  return describe(program, bindings, failure.fault,
                  fmt::format("handling a {} at time {}, on the place {}",
                              program.outboxes[event.kind].event, time_of(event.time),
                              cluster::identify(ranks, bindings.space.vertices, event.target)));
}

}  // namespace absim::events
