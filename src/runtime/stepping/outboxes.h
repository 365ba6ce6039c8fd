// The rows that step functions append, and their way onwards: newborns to their populations,
// messages to the mailboxes, and all others to the host.
//
// Usually the host waits for a step, and so learns how many rows there are. On a GPU that wait
// would cost more than a small step. So where a step's code limits its rows, its outboxes get room
// for that many, and the counts are *tallied*: they stay on the device until `read_tallies`.
#pragma once

#include "analysis/appends.h"
#include "analysis/receivers.h"
#include "runtime/stepping/births.h"
#include "runtime/storage/interactions.h"

namespace absim::runtime {

class Outboxes {
 public:
  Outboxes(RankContext& context, const LocalPopulations& populations, Mailboxes& mailboxes,
           int64_t& next_id);

  /// Each of a step's outboxes has room for this many rows.
  const std::vector<int32_t>& room() const { return room_; }
  void fit(int step, int32_t rows);
  /// Whether that would make them larger.
  bool is_nearly_full(int step, int32_t rows) const;
  /// For a step of requests, whose rows beyond these are dropped.
  void limit(int step, int32_t rows) { room_[step] = rows; }

  /// Before a launch. Each `share` of a step that is split among devices has outboxes of its own.
  const std::vector<device::Buffer>& empty(int step, int outbox, int share = 0);
  const device::Buffer& column(int step, int outbox, int share, int column) const {
    return buffers_.at({step, outbox, share})[column];
  }
  /// Adds a share's rows to the first share's, if they fit. The reports count them.
  void join(int step, int share, const StepReport& before, const StepReport& more);
  /// Collective. `worst` tells which outboxes are in use on any rank. Returns the rows for the
  /// host.
  OutboxRows deliver(int step, const StepReport& own, const StepReport& worst);

  /// Whether a handler's outboxes are sure to be large enough after `fit_answers`, and hold only
  /// messages that need no rank to know how many there are.
  bool only_answers(int step) const;
  /// Once its messages have arrived.
  void fit_answers(int step);
  /// In place of `deliver`, without a collective.
  void deliver_answers(int step, const StepReport& own);

  /// Whether the step's next run can be tallied. If so, this has made room for it.
  bool prepare_tallied(int step);
  /// In place of `deliver`. It also counts the step's deaths.
  void deliver_tallied(int step);
  bool has_tallies() const { return has_tallies_; }
  /// `wait` must wait for the devices. It may read something else meanwhile.
  void read_tallies(const std::function<void()>& wait);
  void read_tallies();
  /// Those of the tallied steps so far, in their order.
  std::vector<OutboxRows> take_records() { return std::exchange(records_, {}); }

 private:
  struct Tallied {
    device::Buffer buffer{sizeof(numerics::Shared::Tally)};
    numerics::Shared::Tally read{};
  };
  struct OfStep {
    analysis::Effects effects;
    std::optional<analysis::MostAppends> most;     // unless the host must know the counts
    std::map<int, Tallied> tallies;                // by outbox
    std::map<int, analysis::Receivers> receivers;  // by outbox of messages
    int64_t migrations = -1;                       // as the step last ran
  };

  std::optional<analysis::MostAppends> most_if_uncounted(int step,
                                                         const analysis::Effects& effects) const;
  void post(int step, int outbox, int32_t rows);
  void start_reading(int step, int outbox, int32_t rows, OutboxRows& appended);

  RankContext& context_;
  const LocalPopulations& populations_;
  Mailboxes& mailboxes_;
  Births births_;
  std::vector<OfStep> steps_;
  std::vector<int32_t> room_;
  std::map<std::array<int, 3>, std::vector<device::Buffer>> buffers_;  // by step, outbox and share
  bool has_handlers_that_draw_ = false;
  bool has_tallies_ = false;
  std::vector<int> steps_with_records_;  // that are still on the device
  std::vector<OutboxRows> records_;
};

}  // namespace absim::runtime
