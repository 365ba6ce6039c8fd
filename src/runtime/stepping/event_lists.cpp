#include "runtime/stepping/event_lists.h"

#include <algorithm>
#include <bit>

#include "ir/message_layout.h"
#include "support/strings.h"

namespace absim::runtime {
namespace {

using numerics::Shared;

constexpr int32_t kLinkWords = 2;
constexpr int32_t kMostWorkGroups = 4096;
constexpr int64_t kMostNodes = 1 << 29;

std::string describe_all_handlers(const ir::Program& program) {
  std::vector<std::string> names;
  for (const ir::Outbox& outbox : program.outboxes) {
    if (!outbox.handler.empty()) names.push_back("'" + outbox.handler + "'");
  }
  return "in handler " + join(names, " or ");
}

}  // namespace

EventLists::EventLists(RankContext& context, Places& places, HostHandlers& handlers)
    : context_(context),
      pool_(context.pool),
      places_(places),
      handlers_(handlers),
      lists_(places.owned() * sizeof(Shared::PlaceLists)),
      partials_(kMostWorkGroups * sizeof(Shared::Earliest)) {
  round.words = message_words(context.program);
  round.node_words = round.words + kLinkWords + static_cast<int32_t>(handlers.state_words());
  round.nodes = 1;  // the one that stands for none
  round.room = 256;
  round.phase = Shared::DONE;
  pool_.fill(lists_, 0, lists_.size());
  std::vector<uint8_t> is_event;
  for (const ir::Outbox& outbox : context.program.outboxes)
    is_event.push_back(outbox.event.empty() ? 0 : 1);
  is_event_ = pool_.upload(is_event);
  part_.has_batch = true;
  part_.describe = [&program = context.program] { return describe_all_handlers(program); };
  reserve(1);
}

void EventLists::write_round() { pool_.write(round_, 0, std::as_bytes(std::span(&round, 1))); }

std::vector<device::Buffer> EventLists::list_buffers() const {
  return {round_, nodes_, ring_, lists_, places_.id_map(), leaving_};
}

void EventLists::reserve(int64_t nodes) {
  if (nodes <= free_nodes()) return;
  const int64_t needed = size() + nodes + 1;
  if (needed > kMostNodes) throw failure("a device cannot hold {} events", with_commas(needed));
  const auto capacity =
      static_cast<int32_t>(std::bit_ceil<uint64_t>(std::max<int64_t>(needed, 1024)));
  const auto enlarge = [&](device::Buffer& buffer, size_t bytes) {
    const device::Buffer old = std::exchange(buffer, device::Buffer(bytes));
    pool_.copy(old, buffer, 0, old.size());
  };
  // An inbox has the pending events at most, and a restoration for each place.
  const int64_t inbox = int64_t{capacity} + std::min(capacity, places_.owned());
  enlarge(nodes_, sizeof(int64_t) * capacity * round.node_words);
  enlarge(leaving_, sizeof(int32_t) * capacity);
  enlarge(part_.inbox, bytes_of(inbox));
  enlarge(part_.saved, sizeof(int64_t) * inbox * handlers_.state_words());
  enlarge(taken_, sizeof(int32_t) * inbox);

  const auto free = static_cast<int32_t>(free_nodes());
  const int32_t count = free + capacity - round.nodes;
  const device::Buffer old_ring = std::exchange(ring_, device::Buffer(sizeof(int32_t) * capacity));
  pool_.over("extend_ring", count, round.nodes, round.taken, free, old_ring, round.node_words,
             nodes_, ring_);
  round.nodes = capacity;
  round.taken = 0;
  round.returned = count;
  write_round();
}

void EventLists::add(const events::Batch& messages) {
  if (messages.empty()) return;
  const auto count = static_cast<int32_t>(messages.size());
  reserve(count);
  fit(staging_, messages.bytes().size());
  pool_.write(staging_, 0, messages.bytes());
  pool_.over("import_messages", count, list_buffers(), staging_);
  round.taken += count;
}

void EventLists::copy_to(events::Queue& queue) const {
  events::Batch nodes(round.node_words);
  nodes.resize(round.nodes);
  pool_.read(nodes_, 0, nodes.bytes());
  for (size_t node = 1; node < nodes.size(); ++node) {
    if (nodes[node].kind >= 0) queue.push(nodes[node]);
  }
  for (size_t node = 1; node < nodes.size(); ++node) {
    if (nodes[node].kind == Shared::CANCELLATION) queue.cancel(nodes[node]);
  }
}

void EventLists::report_loads() const {
  places_.events_handled.resize(places_.owned());
  auto load = places_.events_handled.begin();
  for (const Shared::PlaceLists& lists :
       pool_.download<Shared::PlaceLists>(lists_, places_.owned()))
    *load++ += static_cast<uint32_t>(lists.handled);
}

void EventLists::find_earliest(bool chooses_window) {
  const auto groups = std::min(
      places_.owned() / static_cast<int32_t>(pool_.current().group_size()) + 1, kMostWorkGroups);
  context_.on_device("index_seconds", [&] {
    pool_.over_groups("merge_arrivals", groups, places_.owned(), pool_buffers(), lists_, partials_);
    pool_.over_groups("plan_round", 1, groups, round_, partials_, chooses_window ? 1 : 0);
  });
}

void EventLists::choose_window() {
  write_round();
  pool_.over_groups("plan_round", 1, 0, round_, partials_, 1);
}

void EventLists::handle_window() {
  const std::vector<device::Buffer> lists = list_buffers();
  context_.on_device("index_seconds", [&] {
    pool_.over("take_events", places_.owned(), lists, context_.status.buffer(), part_.inbox,
               part_.saved, taken_);
  });
  launch_handlers(false);
}

// The last round that the host has seen tells about how many work-items the events need.
void EventLists::launch_handlers(bool restores) {
  const int32_t items = std::clamp(round.batch, 1 << 9, 1 << 20) * 2;
  part_.rows = {0, items};
  part_.restores = restores;
  handlers_.launch(part_, round.room);
  const std::vector<device::Buffer> lists = list_buffers();
  context_.on_device("index_seconds", [&] {
    pool_.over("deliver_messages", items, lists, context_.status.buffer(), part_.inbox, part_.saved,
               taken_, part_.sent, is_event_);
    pool_.over("close_round", 1, round_, context_.status.buffer(), part_.inbox);
  });
}

void EventLists::wait() {
  while (true) {
    pool_.read(round_, 0, std::as_writable_bytes(std::span(&round, 1)));
    if (round.is_full == 0) return;
    const int64_t sent = round.sent < 0 ? INT32_MAX : round.sent;
    if (!handlers_.exchange.has_room_for(round.batch, size() + sent)) return;
    round.room = std::max(round.room, static_cast<int32_t>(std::min(2 * sent, kMostNodes)));
    reserve(2 * int64_t{round.room});
    round.available = static_cast<int32_t>(free_nodes());
    round.is_full = 0;
    write_round();
    context_.status.set_batch(round.batch);
    launch_handlers(true);
    ++context_.metrics["reruns"];
  }
}

events::Batch EventLists::take_leaving() {
  events::Batch messages(round.words);
  const int32_t count = std::exchange(round.leaving, 0);
  if (count == 0) return messages;
  messages.resize(count);
  fit(staging_, bytes_of(count));
  pool_.over("export_messages", count, pool_buffers(), leaving_, staging_);
  round.returned += count;
  write_round();
  pool_.read(staging_, 0, messages.bytes());
  return messages;
}

events::Message EventLists::cause_of(const events::Message& fault) const {
  return pool_.download<events::Message>(nodes_, 1,
                                         sizeof(int64_t) * fault.cause * round.node_words)[0];
}

}  // namespace absim::runtime
