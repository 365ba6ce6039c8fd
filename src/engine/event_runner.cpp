#include "engine/event_runner.h"

#include <cmath>

#include "cluster/figures.h"
#include "ir/message_layout.h"

namespace absim::engine {

EventRunner::EventRunner(Site& site, Places& places, StepLauncher& launcher,
                         const dispatch::Settings& settings, dispatch::Log& log)
    : site_(site),
      places_(places),
      launcher_(launcher),
      office_(site.model, site.ranks, *this, static_cast<double>(site.processor.memory())),
      step_(office_.times.step),
      written_(launcher.effects(step_).writes.begin(), launcher.effects(step_).writes.end()) {
  std::vector<std::string> engines = {"conservative", "optimistic"};
  if (office_.times.lookahead == 0) std::swap(engines[0], engines[1]);
  if (!settings.engine.empty()) engines = {settings.engine};
  if (settings.policy != "leader") engines.resize(1);
  // All ranks change over together, so those with fewer devices use theirs again.
  int64_t units = settings.policy == "static" ? 1 : std::ssize(site.processor.units());
  site.ranks.max({&units, 1});
  std::vector<std::string> names;
  for (const std::string& name : engines) {
    engines_.push_back(
        (name == "optimistic" ? events::make_optimistic : events::make_conservative)(office_));
    for (int unit = 0; unit < units; ++unit) {
      contestants_.push_back(
          {engines_.back().get(), unit % static_cast<int>(site.processor.units().size())});
      names.push_back(fmt::format("{} {}", name, unit));
    }
  }
  contest_.emplace(names, settings.epoch_seconds, log);
}

EventProgress EventRunner::advance(double from, double to, double seconds) {
  dispatch::Contest& contest = contest_.value();
  const bool is_contested = contestants_.size() > 1;
  if (from < to) {
    if (std::exchange(runner_, contest.runner()) != contest.runner()) ++site_.figures["hand_overs"];
    site_.processor.use(contestants_[runner_].unit);
    const double start = site_.processor.now();
    const double reached = contestants_[runner_].engine->advance(
        to, is_contested ? std::min(contest.seconds_to_report(), seconds) : seconds);
    if (is_contested)
      contest.report(reached - from, cluster::slowest(site_.ranks, site_.processor.now() - start));
    from = reached;
  }
  if (from >= to) office_.end_interval();
  places_.note_written(launcher_.effects(step_).writes);
  site_.figures["events"] = static_cast<double>(office_.counts.committed);
  site_.figures["events_undone"] = static_cast<double>(office_.counts.undone);
  site_.figures["event_rounds"] = static_cast<double>(office_.counts.rounds);
  site_.figures["hand_overs"] += 0;

  Mail mail = std::exchange(office_.records, {});
  for (const int outbox : launcher_.effects(step_).outboxes) {
    const ir::Outbox& kind = site_.model.outboxes[outbox];
    if (kind.record >= 0) mail.try_emplace(outbox, ir::empty_table(kind.columns));
  }
  return {from, std::move(mail)};
}

int EventRunner::owner(int32_t place) const {
  const int32_t length = site_.model.space.tile_places();
  return site_.territory->owner(length == 1 ? place : place / length);
}

int32_t EventRunner::launch(int32_t events) {
  // The row after the last takes whatever does not fit.
  fit(buffers_.sent,
      (launcher_.outbox_rows()[step_] + size_t{1}) * message_words(site_.model) * sizeof(int64_t));
  site_.status.reset();
  launcher_.globals();
  buffers_.rows = {0, events};
  launcher_.launch(step_, places_.store, {}, buffers_);
  return site_.status.listed();
}

void EventRunner::run(const events::Batch& events, events::Batch& left,
                      std::vector<int64_t>* saved) {
  left.clear();
  if (events.empty()) return;
  Processor& processor = site_.processor;
  buffers_.describe = [this, &events] { return describe_handlers(site_.model, events); };
  const auto count = static_cast<int32_t>(events.size());
  fit(buffers_.inbox, events.bytes().size());
  fit(buffers_.saved, count * state_words() * sizeof(int64_t));
  processor.write(buffers_.inbox, 0, events.bytes());
  if (count > launcher_.outbox_rows()[step_]) launcher_.fit_outboxes(step_, count);
  int32_t messages = 0;
  while ((messages = launch(count)) > launcher_.outbox_rows()[step_]) {
    if (!office_.has_room_for(count, messages)) return;
    undo(events);
    launcher_.fit_outboxes(step_, messages);
    ++site_.figures["reruns"];
  }
  if (!office_.has_room_for(count, messages < 0 ? INT32_MAX : messages)) return;
  left.resize(messages);
  processor.start_read(buffers_.sent, 0, left.bytes());
  if (saved != nullptr) {
    saved->resize(count * state_words());
    processor.start_read(buffers_.saved, 0, std::as_writable_bytes(std::span(*saved)));
  }
  processor.finish();
}

void EventRunner::undo(const events::Batch& events) {
  const std::vector<int64_t> saved =
      site_.processor.download<int64_t>(buffers_.saved, events.size() * state_words());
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
    rows.push_back(places_.row_of(place));
    const int64_t* word = words.data();
    for (ir::Column& column : table.columns) {
      for (int i = 0; i < column.width(); ++i)
        column.push(events::read_word(column.type(), word++));
    }
  }
  places_.store.scatter(site_.processor.upload(rows), table, written_);
}

}  // namespace absim::engine
