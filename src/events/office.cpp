#include "events/office.h"

#include "ir/message_layout.h"
#include "support/error.h"

namespace absim::events {

Office::Office(const ir::Model& model, cluster::Communicator ranks, Handlers& handlers)
    : model(model),
      times(model.events.value_or(ir::Events())),
      ranks(std::move(ranks)),
      handlers(handlers),
      queue(message_words(model)),
      outgoing_(this->ranks.size(), Batch(message_words(model))),
      incoming_(message_words(model)) {
  for (const ir::Outbox& outbox : model.outboxes) is_event_.push_back(outbox.event.empty() ? 0 : 1);
}

void Office::file_record(const Message& record) {
  if (!records.contains(record.kind))
    records[record.kind] = ir::empty_table(model.outboxes[record.kind].columns);
  records[record.kind].push(row_of(model, record));
}

const Batch& Office::exchange() {
  cluster::Messages parcels;
  for (int rank = 0; rank < ranks.size(); ++rank) {
    const std::span bytes = outgoing_[rank].bytes();
    if (!bytes.empty()) parcels[rank].assign(bytes.begin(), bytes.end());
    outgoing_[rank].clear();
  }
  incoming_.clear();
  for (const auto& parcel : ranks.exchange(std::move(parcels))) incoming_.append(parcel.second);
  return incoming_;
}

void Office::post(const Batch& events) {
  for (size_t i = 0; i < events.size(); ++i) {
    if (!forward(events[i])) queue.push(events[i]);
  }
  const Batch& arrived = exchange();
  for (size_t i = 0; i < arrived.size(); ++i) queue.push(arrived[i]);
}

void Office::throw_first(const std::vector<Failure>& failures) const {
  throw ModelFault(
      describe(model, std::ranges::min(ranks.joined(failures), precedes, &Failure::event)));
}

Failure failure_of(const Message& event, const Message& fault) {
  return {event, {fault.depth, fault.target, {fault.time}}};
}

std::string describe(const ir::Model& model, const Failure& failure) {
  const Message& event = failure.event;
  return describe(model, failure.fault,
                  fmt::format("handling a {} at time {}, on the place with id {}",
                              model.outboxes[event.kind].event, time_of(event.time),
                              model.space.graph.label(event.target)));
}

}  // namespace absim::events
