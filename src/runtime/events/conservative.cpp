// YAWNS (Nicol 1993): no event can cause another within the lookahead, so all that lie within it of
// the earliest are handled at once.
#include <utility>

#include "ir/message_layout.h"
#include "runtime/events/event_exchange.h"
#include "support/stopwatch.h"

namespace absim::events {
namespace {

class Conservative : public Engine {
 public:
  explicit Conservative(EventExchange& exchange)
      : exchange_(exchange),
        taken_(message_words(exchange.program)),
        window_(taken_),
        left_(taken_) {}

  double advance(double end, double seconds) override {
    const Stopwatch watch;
    for (bool is_first = true;; is_first = false) {
      std::array<int64_t, 4> votes = {-exchange_.queue.earliest(), std::ssize(failures_),
                                      !is_first && watch.seconds() > seconds ? 1 : 0,
                                      exchange_.is_short_of_memory() ? 1 : 0};
      exchange_.ranks.max(votes);
      const int64_t earliest = -votes[0];
      if (votes[3] > 0) exchange_.throw_shortage();
      if (votes[1] > 0) exchange_.throw_first(failures_);
      if (earliest >= bits_of(end)) return end;
      if (votes[2] > 0) return time_of(earliest);
      take_window(earliest,
                  std::min(bits_of(time_of(earliest) + exchange_.times.lookahead), bits_of(end)));
      exchange_.note_round(earliest, window_.empty() ? -1 : window_[0].kind);
      handle();
    }
  }

 private:
  /// Without lookahead, the window is the events of one time and one depth.
  void take_window(int64_t earliest, int64_t limit) {
    exchange_.queue.take_before(std::max(limit, earliest + 1), taken_);
    if (limit > earliest) return sorter_.sort(taken_, window_);
    int64_t least = -INT32_MAX;
    for (size_t i = 0; i < taken_.size(); ++i) least = std::max<int64_t>(least, -taken_[i].depth);
    exchange_.ranks.max({&least, 1});
    left_.clear();
    for (size_t i = 0; i < taken_.size(); ++i) {
      if (taken_[i].depth == -least) {
        left_.push(taken_[i]);
      } else {
        exchange_.queue.push(taken_[i]);
      }
    }
    sorter_.sort(left_, window_);
  }

  void handle() {
    exchange_.handlers.run(window_, left_, nullptr);
    for (size_t i = 0; i < left_.size(); ++i) {
      Message& message = left_[i];
      const int32_t cause = std::exchange(message.cause, 0);  // no optimistic round has that number
      if (exchange_.is_event(message)) {
        if (!exchange_.forward(message)) exchange_.queue.push(message);
      } else if (message.kind == numerics::Shared::FAULT) {
        failures_.push_back(failure_of(window_[cause], message));
      } else {
        exchange_.file_record(message);
      }
    }
    left_.clear();
    exchange_.post(left_);
    exchange_.counts.committed += static_cast<int64_t>(window_.size());
    ++exchange_.counts.rounds;
  }

  EventExchange& exchange_;
  Sorter sorter_;
  Batch taken_;
  Batch window_;
  Batch left_;
  std::vector<Failure> failures_;
};

}  // namespace

std::unique_ptr<Engine> make_conservative(EventExchange& exchange) {
  return std::make_unique<Conservative>(exchange);
}

}  // namespace absim::events
