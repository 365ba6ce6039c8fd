#include "runtime/stepping/device_engine.h"

#include <algorithm>

namespace absim::runtime {

using events::bits_of;
using events::time_of;
using numerics::Shared;

DeviceEngine::DeviceEngine(events::EventExchange& exchange, std::unique_ptr<EventLists>& lists,
                           bool is_optimistic)
    : exchange_(exchange),
      lists_(lists),
      is_optimistic_(is_optimistic),
      window_(bits_of(
          std::max(exchange.times.lookahead, is_optimistic ? exchange.times.every * 1e-6 : 0))) {}

double DeviceEngine::advance(double end, double seconds) {
  const Stopwatch watch;
  Shared::EventRound& round = lists_->round;
  round.phase = Shared::RUNNING;
  round.is_optimistic = is_optimistic_ ? 1 : 0;
  round.end = bits_of(end);
  round.window = window_;
  round.widest = bits_of(exchange_.times.every);
  round.all_rounds = exchange_.counts.rounds;
  round.furthest = round.all_handled = round.all_undone = round.all_committed = 0;
  lists_->write_round();

  for (int64_t rounds = seconds > 0 ? usual_rounds_ : 1; round.phase != Shared::DONE;) {
    if (exchange_.ranks.size() == 1) {
      rounds = run_alone(rounds, seconds - watch.seconds());
    } else {
      run_among_ranks();
    }
    if (!review(watch.seconds() > seconds) || round.phase != Shared::RUNNING) continue;
    // Once its time is up, it handles no event later than those that it has handled already.
    exchange_.ranks.max({&round.furthest, 1});
    if (round.furthest > round.earliest.time) round.end = round.furthest;
    lists_->write_round();
  }
  window_ = round.window;
  usual_rounds_ = std::clamp<int64_t>((round.all_rounds - exchange_.counts.rounds) / 2, 2, 16);
  exchange_.counts.rounds = round.all_rounds;
  exchange_.counts.committed += round.all_committed;
  exchange_.counts.undone += round.all_undone;
  return time_of(round.end);
}

int64_t DeviceEngine::run_alone(int64_t rounds, double seconds_left) {
  constexpr double kMostRounds = 256;
  const Shared::EventRound& round = lists_->round;
  const Stopwatch watch;
  const double before = time_of(round.earliest.time);
  for (int64_t i = 0; i < rounds; ++i) {
    lists_->find_earliest(true);
    lists_->handle_window();
  }
  lists_->wait();
  const double now = time_of(round.earliest.time);
  const double to_end = now > before ? (time_of(round.end) - now) / (now - before) : 2;
  const double share = std::min({to_end, std::max(seconds_left / watch.seconds() - 1, 0.5), 4.0});
  return static_cast<int64_t>(
      std::clamp(share * static_cast<double>(rounds) + 2, 2.0, kMostRounds));
}

void DeviceEngine::run_among_ranks() {
  Shared::Earliest& earliest = lists_->round.earliest;
  lists_->find_earliest(false);
  lists_->wait();
  std::array times = {-earliest.time, -earliest.cancellation};
  exchange_.ranks.max(times);
  if (!is_optimistic_)
    earliest.depth = static_cast<int32_t>(
        exchange_.ranks.least(earliest.time == -times[0] ? earliest.depth : INT32_MAX));
  earliest.time = -times[0];
  earliest.cancellation = -times[1];
  lists_->choose_window();
  lists_->handle_window();
  lists_->wait();
}

bool DeviceEngine::review(bool is_late) {
  std::vector<events::Failure> failures;
  const events::Batch leaving = lists_->take_leaving();
  for (size_t i = 0; i < leaving.size(); ++i) {
    const events::Message& message = leaving[i];
    if (message.kind == Shared::FAULT) {
      failures.push_back(events::failure_of(lists_->cause_of(message), message));
    } else if (message.kind == Shared::CANCELLATION || exchange_.is_event(message)) {
      exchange_.forward(message);
    } else {
      exchange_.file_record(message);
    }
  }
  std::array<int64_t, 3> votes = {exchange_.is_short_of_memory() ? 1 : 0, std::ssize(failures),
                                  is_late ? 1 : 0};
  exchange_.ranks.max(votes);
  if (votes[0] > 0) exchange_.throw_shortage();
  if (votes[1] > 0) exchange_.throw_first(failures);
  lists_->add(exchange_.exchange());
  exchange_.note_round(lists_->round.earliest.time, lists_->round.kind);
  return votes[2] > 0;
}

}  // namespace absim::runtime
