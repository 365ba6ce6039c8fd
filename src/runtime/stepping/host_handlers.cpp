#include "runtime/stepping/host_handlers.h"

#include "ir/message_layout.h"

namespace absim::runtime {

HostHandlers::HostHandlers(RankContext& context, Places& places, StepLauncher& launcher,
                           Outboxes& outboxes)
    : step(context.program.events.value_or(ir::Events()).step),
      exchange(context.program, context.bindings, context.ranks, *this,
               static_cast<double>(context.pool.memory())),
      context_(context),
      places_(places),
      launcher_(launcher),
      outboxes_(outboxes),
      written_(launcher.effects(step).writes.begin(), launcher.effects(step).writes.end()) {}

void HostHandlers::launch(LaunchPart& part, int32_t room) {
  // The row after the last takes whatever does not fit.
  fit(part.sent, (room + size_t{1}) * message_words(context_.program) * sizeof(int64_t));
  outboxes_.limit(step, room);
  launcher_.globals();
  launcher_.launch(step, places_.store, {}, part);
}

void HostHandlers::run(const events::Batch& events, events::Batch& left,
                       std::vector<int64_t>* saved) {
  left.clear();
  if (events.empty()) return;
  DevicePool& pool = context_.pool;
  const auto count = static_cast<int32_t>(events.size());
  buffers_.describe = [this, &events] { return describe_handlers(context_.program, events); };
  buffers_.rows = {0, count};
  fit(buffers_.inbox, events.bytes().size());
  fit(buffers_.saved, count * state_words() * sizeof(int64_t));
  pool.write(buffers_.inbox, 0, events.bytes());

  int32_t messages = count;
  for (buffers_.restores = false;; buffers_.restores = true) {
    if (messages > room_)
      room_ = static_cast<int32_t>(std::min<int64_t>(int64_t{2} * messages + 256, INT32_MAX - 1));
    context_.status.reset();
    launch(buffers_, room_);
    messages = context_.status.listed();
    if (!exchange.has_room_for(count, messages < 0 ? INT32_MAX : messages)) return;
    if (messages <= room_) break;
    ++context_.metrics["reruns"];
  }

  left.resize(messages);
  pool.start_read(buffers_.sent, 0, left.bytes());
  if (saved != nullptr) {
    saved->resize(count * state_words());
    pool.start_read(buffers_.saved, 0, std::as_writable_bytes(std::span(*saved)));
  }
  if (context_.is_distributed()) {
    places_.events_handled.resize(own_rows());
    // A sample of a large batch shows the balancer as well where the work is.
    constexpr size_t kSamples = 1024;
    const size_t stride = std::min<size_t>(events.size() / kSamples + 1, 16);
    for (size_t i = ++batches_ % stride; i < events.size(); i += stride)
      places_.events_handled[own_row(events[i].target)] += static_cast<int64_t>(stride);
  }
  pool.finish();
}

void HostHandlers::restore(const std::map<int32_t, std::vector<int64_t>>& states) {
  ir::Table table = places_.store.empty_table(written_);
  std::vector<int32_t> rows;
  for (const auto& [place, words] : states) {
    rows.push_back(own_row(place));
    const int64_t* word = words.data();
    for (ir::Column& column : table.columns) {
      for (int i = 0; i < column.width(); ++i)
        column.push(events::read_word(column.type(), word++));
    }
  }
  places_.store.scatter(context_.pool.upload(rows), table, written_);
}

}  // namespace absim::runtime
