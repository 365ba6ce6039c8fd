#include "runtime/stepping/event_runner.h"

#include <cmath>

#include "cluster/metrics.h"
#include "ir/message_layout.h"

namespace absim::runtime {

EventRunner::EventRunner(RankContext& context, Places& places, StepLauncher& launcher,
                         const dispatch::Settings& settings, dispatch::Log& log)
    : context_(context),
      places_(places),
      launcher_(launcher),
      exchange_(context.program, context.bindings, context.ranks, *this,
                static_cast<double>(context.pool.memory())),
      step_(context.program.events.value_or(ir::Events()).step),
      written_(launcher.effects(step_).writes.begin(), launcher.effects(step_).writes.end()) {
  std::vector<std::string> engines = {"conservative", "optimistic"};
  if (exchange_.times.lookahead == 0) std::swap(engines[0], engines[1]);
  if (!settings.engine.empty()) engines = {settings.engine};
  if (settings.policy != "leader") engines.resize(1);
  // All ranks change over together, so those with fewer devices use theirs again.
  int64_t devices = settings.policy == "static" ? 1 : std::ssize(context.pool.devices());
  context.ranks.max({&devices, 1});
  std::vector<std::string> names;
  for (const std::string& name : engines) {
    engines_.push_back(
        (name == "optimistic" ? events::make_optimistic : events::make_conservative)(exchange_));
    for (int number = 0; number < devices; ++number) {
      contestants_.push_back(
          {engines_.back().get(), number % static_cast<int>(context.pool.devices().size())});
      names.push_back(fmt::format("{} {}", name, number));
    }
  }
  contest_.emplace(names, settings.epoch_seconds, log);
}

EventProgress EventRunner::advance(double from, double to, double seconds) {
  dispatch::Contest& contest = contest_.value();
  const bool is_contested = contestants_.size() > 1;
  if (from < to) {
    if (std::exchange(runner_, contest.runner()) != contest.runner())
      ++context_.metrics["hand_overs"];
    context_.pool.use(contestants_[runner_].device);
    const double start = context_.pool.now();
    const double reached = contestants_[runner_].engine->advance(
        to, is_contested ? std::min(contest.seconds_to_report(), seconds) : seconds);
    if (is_contested)
      contest.report(reached - from, cluster::slowest(context_.ranks, context_.pool.now() - start));
    from = reached;
  }
  if (from >= to) exchange_.end_interval();
  places_.note_written(launcher_.effects(step_).writes);
  context_.metrics["events"] = static_cast<double>(exchange_.counts.committed);
  context_.metrics["events_undone"] = static_cast<double>(exchange_.counts.undone);
  context_.metrics["event_rounds"] = static_cast<double>(exchange_.counts.rounds);
  context_.metrics["hand_overs"] += 0;

  OutboxRows appended = std::exchange(exchange_.records, {});
  for (const int outbox : launcher_.effects(step_).outboxes) {
    const ir::Outbox& kind = context_.program.outboxes[outbox];
    if (kind.record >= 0) appended.try_emplace(outbox, ir::empty_table(kind.columns));
  }
  return {from, std::move(appended)};
}

int32_t EventRunner::launch(int32_t events) {
  // The row after the last takes whatever does not fit.
  fit(buffers_.sent, (launcher_.outbox_rows()[step_] + size_t{1}) *
                         message_words(context_.program) * sizeof(int64_t));
  context_.status.reset();
  launcher_.globals();
  buffers_.rows = {0, events};
  launcher_.launch(step_, places_.store, {}, buffers_);
  return context_.status.listed();
}

void EventRunner::run(const events::Batch& events, events::Batch& left,
                      std::vector<int64_t>* saved) {
  left.clear();
  if (events.empty()) return;
  DevicePool& pool = context_.pool;
  buffers_.describe = [this, &events] { return describe_handlers(context_.program, events); };
  const auto count = static_cast<int32_t>(events.size());
  fit(buffers_.inbox, events.bytes().size());
  fit(buffers_.saved, count * state_words() * sizeof(int64_t));
  pool.write(buffers_.inbox, 0, events.bytes());
  if (count > launcher_.outbox_rows()[step_]) launcher_.fit_outboxes(step_, count);
  int32_t messages = 0;
  while ((messages = launch(count)) > launcher_.outbox_rows()[step_]) {
    if (!exchange_.has_room_for(count, messages)) return;
    undo(events);
    launcher_.fit_outboxes(step_, messages);
    ++context_.metrics["reruns"];
  }
  if (!exchange_.has_room_for(count, messages < 0 ? INT32_MAX : messages)) return;
  left.resize(messages);
  pool.start_read(buffers_.sent, 0, left.bytes());
  if (saved != nullptr) {
    saved->resize(count * state_words());
    pool.start_read(buffers_.saved, 0, std::as_writable_bytes(std::span(*saved)));
  }
  pool.finish();
}

void EventRunner::undo(const events::Batch& events) {
  const std::vector<int64_t> saved =
      context_.pool.download<int64_t>(buffers_.saved, events.size() * state_words());
  std::map<int32_t, std::vector<int64_t>> states;
  for (size_t i = 0; i < events.size(); ++i) {
    const std::span state = std::span(saved).subspan(i * state_words(), state_words());
    states.try_emplace(events[i].target, state.begin(), state.end());
  }
  restore(states);
}

void EventRunner::restore(const std::map<int32_t, std::vector<int64_t>>& states) {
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
