#include "runtime/stepping/step_attempts.h"

#include <utility>

namespace absim::runtime {

StepAttempts::Action StepAttempts::judge(const Findings& findings) {
  if (!findings.undelivered && !findings.missed && !findings.faulted && !findings.outbox_full) {
    state_ = State::Committing;
    return Action::Commit;
  }
  if (state_ == State::Committing) {
    state_ = State::Finished;
    return Action::Postpone;
  }
  ++reruns_;
  const bool was_shared = std::exchange(state_, State::Alone) == State::Shared;
  // The order matters. A step that saw too few agents may have faulted or missed only for that
  // reason. After a miss, an agent with a lower id may yet fault.
  if (findings.undelivered) return Action::ConnectPeers;
  if (findings.faulted && was_shared) return Action::ClearFault;
  if (findings.missed) return Action::GrowHalos;
  return findings.faulted ? Action::ThrowFault : Action::GrowOutboxes;
}

}  // namespace absim::runtime
