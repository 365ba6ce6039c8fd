// Time Warp (Jefferson 1985), in rounds. Each round handles all events within a window of the
// global virtual time, hoping that none will cause an earlier one. Where one does, the place
// returns to a saved state, and what it has sent since is cancelled. The window shrinks when much
// work is undone and grows when little is, which also bounds the saved history.
#include <utility>

#include "ir/message_layout.h"
#include "runtime/events/event_exchange.h"
#include "support/stopwatch.h"

namespace absim::events {
namespace {

constexpr int32_t kCancellation = numerics::Shared::CANCELLATION;
// Shares of a round's events that are undone.
constexpr double kHarmlessShare = 0.005;
constexpr double kWorstShare = 0.3;
// Undone events grow with the square of the window, and the fixed cost of a round does not grow.
// So the best window undoes about as many as cost the same as one more round.
constexpr double kUndoneWorthARound = 24;
constexpr int64_t kLargestRound = 1 << 16;
constexpr size_t kLongestHistory = size_t{1} << 21;

class Optimistic : public Engine {
 public:
  explicit Optimistic(EventExchange& exchange)
      : exchange_(exchange),
        taken_(message_words(exchange.program)),
        cancellations_(taken_),

        window_(std::max(exchange.times.lookahead, exchange.times.every * 1e-6)) {}

  double advance(double end, double seconds) override {
    const Stopwatch watch;
    latest_.resize(exchange_.handlers.own_rows());
    int64_t last = bits_of(end);
    int64_t furthest = 0;
    while (true) {
      const Standing all = agree(furthest > 0 && watch.seconds() > seconds);
      if (all.is_short_of_memory) exchange_.throw_shortage();
      if (all.first_failure < all.virtual_time) exchange_.throw_first(standing_failures());
      collect_fossils(all.virtual_time);
      // Once its time is up, it handles no event later than those that it has handled already.
      if (all.is_late) last = furthest;
      if (all.virtual_time >= last) {
        // A cancellation for an event beyond `last` may still wait here, and a checkpoint or the
        // other engine would not know of it.
        if (!all.has_unsent) break;
        deliver(exchange_.exchange());
        continue;
      }
      throttle(all);
      const int64_t limit =
          std::clamp(bits_of(time_of(all.virtual_time) + window_), all.virtual_time + 1, last);
      furthest = std::max(furthest, limit);
      handle(all.virtual_time, limit);
      deliver(exchange_.exchange());
    }
    restore_states();
    return time_of(last);
  }

 private:
  /// An event that has been handled.
  struct Entry {
    int32_t round = -1;
    int32_t at = 0;
  };

  struct Latest {
    int64_t time = -1;
    Entry entry;
  };

  struct Round {
    Batch events;
    Batch left;  // by those
    std::vector<int64_t> saved;
    std::vector<Latest> before;  // on the same place
    std::vector<bool> is_undone;
    std::vector<int32_t> first_left;  // of each event's list, which `next_left` continues
    std::vector<int32_t> next_left;
    int64_t limit = 0;
    size_t standing = 0;
    bool has_records = false;
  };

  enum Advice : int64_t { kWiden, kKeep, kNarrow };
  struct Standing {
    int64_t virtual_time;
    int64_t first_failure;
    int64_t advice;
    bool is_late;
    bool has_unsent;
    bool is_short_of_memory;
  };

  Latest& latest_on(const Message& message) { return latest_[exchange_.own_row(message.target)]; }

  Advice advice() const {
    size_t history = 0;
    for (const auto& round : rounds_) history += round.second.events.size();
    const auto handled = static_cast<double>(handled_ + 1);
    const double bearable =
        std::clamp(kUndoneWorthARound, kHarmlessShare * handled, kWorstShare * handled);
    const auto undone = static_cast<double>(exchange_.counts.undone - undone_before_);
    if (undone > bearable || handled_ > kLargestRound || history > kLongestHistory) return kNarrow;
    return 2 * undone < bearable ? kWiden : kKeep;
  }

  Standing agree(bool is_late) {
    int64_t failure = kNever;
    for (const Failure& each : standing_failures()) failure = std::min(failure, each.event.time);
    const int64_t unsent = std::exchange(earliest_unsent_, kNever);
    std::array<int64_t, 6> votes = {-std::min(exchange_.queue.earliest(), unsent),
                                    -failure,
                                    advice(),
                                    is_late ? 1 : 0,
                                    unsent != kNever ? 1 : 0,
                                    exchange_.is_short_of_memory() ? 1 : 0};
    exchange_.ranks.max(votes);
    return {-votes[0], -votes[1], votes[2], votes[3] != 0, votes[4] != 0, votes[5] != 0};
  }

  void throttle(const Standing& all) {
    if (all.advice != kKeep) window_ *= all.advice == kNarrow ? 0.7 : 1.2;
    window_ = std::min(std::max(window_, exchange_.times.every * 1e-15), exchange_.times.every);
  }

  void handle(int64_t virtual_time, int64_t limit) {
    restore_states();
    exchange_.queue.take_before(limit, taken_);
    const auto number = static_cast<int32_t>(++exchange_.counts.rounds % INT32_MAX);
    Round& round =
        rounds_.emplace(number, Round{Batch(taken_.words()), Batch(taken_.words())}).first->second;
    sorter_.sort(taken_, round.events);
    exchange_.note_round(virtual_time, round.events.empty() ? -1 : round.events[0].kind);
    exchange_.handlers.run(round.events, round.left, &round.saved);
    round.limit = limit;
    round.standing = round.events.size();
    round.is_undone.resize(round.standing);
    round.first_left.assign(round.standing, -1);
    handled_ = static_cast<int64_t>(round.standing);
    undone_before_ = exchange_.counts.undone;
    for (int32_t at = 0; at < handled_; ++at) {
      const Message& event = round.events[at];
      round.before.push_back(std::exchange(latest_on(event), {event.time, {number, at}}));
    }
    for (int32_t i = 0; i < static_cast<int32_t>(round.left.size()); ++i) {
      Message& message = round.left[i];
      const int32_t cause = std::exchange(message.cause, number);
      round.next_left.push_back(std::exchange(round.first_left[cause], i));
      if (message.kind == numerics::Shared::FAULT)
        failures_.emplace_back(Entry{number, cause}, failure_of(round.events[cause], message));
      round.has_records |= message.kind >= 0 && !exchange_.is_event(message);
    }
    deliver(round.left);
  }

  /// Cancellations come after all the messages, so that none overtakes its event.
  void deliver(const Batch& messages) {
    earliest_unsent_ = kNever;
    for (size_t i = 0; i < messages.size(); ++i) {
      constexpr size_t kAhead = 16;
      if (i + kAhead < messages.size() && exchange_.is_event(messages[i + kAhead]))
        __builtin_prefetch(latest_.data() +
                           std::max(exchange_.own_row(messages[i + kAhead].target), 0));
      if (exchange_.is_event(messages[i]) || messages[i].kind == kCancellation)
        deliver(messages[i]);
    }
    while (!cancellations_.empty()) {
      const Batch wave = std::exchange(cancellations_, Batch(taken_.words()));
      for (size_t i = 0; i < wave.size(); ++i) deliver(wave[i]);
    }
  }

  void deliver(const Message& message) {
    if (exchange_.forward(message)) {
      earliest_unsent_ = std::min(earliest_unsent_, message.time);
      return;
    }
    if (latest_on(message).time >= message.time) roll_back(message);
    message.kind == kCancellation ? exchange_.queue.cancel(message) : exchange_.queue.push(message);
  }

  /// Undoes the events of the target that do not precede the message.
  void roll_back(const Message& message) {
    Latest& latest = latest_on(message);
    while (latest.time >= message.time) {
      const int32_t at = latest.entry.at;
      Round& round = rounds_.at(latest.entry.round);
      if (precedes(round.events[at], message)) return;
      exchange_.queue.push(round.events[at]);
      for (int32_t i = round.first_left[at]; i >= 0; i = round.next_left[i]) {
        if (exchange_.is_event(round.left[i]))
          cancellations_.push(round.left[i]).kind = kCancellation;
      }
      const std::span state =
          std::span(round.saved)
              .subspan(at * exchange_.handlers.state_words(), exchange_.handlers.state_words());
      restored_[message.target].assign(state.begin(), state.end());
      round.is_undone[at] = true;
      --round.standing;
      ++exchange_.counts.undone;
      latest = round.before[at];
    }
  }

  void restore_states() {
    if (!restored_.empty()) exchange_.handlers.restore(std::exchange(restored_, {}));
  }

  std::vector<Failure> standing_failures() {
    std::erase_if(failures_, [&](const auto& each) {
      return rounds_.at(each.first.round).is_undone[each.first.at];
    });
    std::vector<Failure> failures;
    for (const auto& each : failures_) failures.push_back(each.second);
    return failures;
  }

  void collect_fossils(int64_t virtual_time) {
    std::erase_if(rounds_, [&](const auto& entry) {
      const Round& round = entry.second;
      if (round.limit > virtual_time && round.standing > 0) return false;
      exchange_.counts.committed += static_cast<int64_t>(round.standing);
      for (size_t at = 0; round.has_records && at < round.events.size(); ++at) {
        for (int32_t i = round.first_left[at]; i >= 0 && !round.is_undone[at];
             i = round.next_left[i]) {
          if (!exchange_.is_event(round.left[i])) exchange_.file_record(round.left[i]);
        }
      }
      return true;
    });
  }

  EventExchange& exchange_;
  Sorter sorter_;
  Batch taken_;
  Batch cancellations_;
  std::vector<Latest> latest_;  // for each of this rank's places
  std::map<int32_t, Round> rounds_;
  std::map<int32_t, std::vector<int64_t>> restored_;  // states that the handlers have yet to get
  std::vector<std::pair<Entry, Failure>> failures_;
  double window_;
  int64_t earliest_unsent_ = kNever;  // of the messages that wait for the next exchange
  int64_t handled_ = 0;               // in the last round
  int64_t undone_before_ = 0;
};

}  // namespace

std::unique_ptr<Engine> make_optimistic(EventExchange& exchange) {
  return std::make_unique<Optimistic>(exchange);
}

}  // namespace absim::events
