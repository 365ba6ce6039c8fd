// Decides what follows each attempt at a wave of step functions. It only decides, from findings
// that are the same on all ranks, so all ranks take the same path. StepRunner does the work.
//
//   Shared ──first step is clean──▶ Committing ──a later step is not──▶ Finished
//     │ ▲ (start, if devices           ▲
//     │     may share the wave)        │ clean
//     └──anything else──▶ Alone ───────┘
//                         │  ▲ (start, otherwise)
//                         └──┘ mend what was lacking, or throw the fault
#pragma once

namespace absim::runtime {

/// What an attempt at one step function has run into, on any rank.
struct Findings {
  bool undelivered = false;  // agents were still on their way to a rank that was not a peer
  bool missed = false;       // it looked beyond the halo
  bool faulted = false;
  bool outbox_full = false;
};

class StepAttempts {
 public:
  enum class State {
    Shared,      // the wave's steps may run side by side on several devices
    Alone,       // only its first step runs, on one device
    Committing,  // the first step has taken effect, and later ones of that attempt may follow
    Finished,
  };

  enum class Action {
    Commit,
    Postpone,  // drop this step's results; it will be the first of the next wave
    // After each of these, the first step runs again.
    ClearFault,  // a fault is read from the rank's own status, so the step must meet it alone
    ConnectPeers,
    GrowHalos,
    GrowOutboxes,

    ThrowFault,
  };

  explicit StepAttempts(bool may_share) : state_(may_share ? State::Shared : State::Alone) {}

  State state() const { return state_; }
  int reruns() const { return reruns_; }
  bool needs_launch() const { return state_ == State::Shared || state_ == State::Alone; }

  /// For each step of an attempt in turn, until one is not committed.
  Action judge(const Findings& findings);

 private:
  State state_;
  int reruns_ = 0;
};

}  // namespace absim::runtime
