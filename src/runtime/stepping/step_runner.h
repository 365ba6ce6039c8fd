// Runs step functions on all ranks, again if need be, and makes their results take effect.
//
// A step function writes to spare columns, so it can always be run again. That is how the engine
// finds out what a model needs: if the step reaches beyond the halo or overfills an outbox, these
// grow and it runs once more. Only a first attempt is shared among devices.
#pragma once

#include "runtime/dispatch/policy.h"
#include "runtime/stepping/step_attempts.h"
#include "runtime/stepping/step_launcher.h"
#include "runtime/storage/local_populations.h"

namespace absim::runtime {

class StepRunner {
 public:
  /// Collective.
  StepRunner(RankContext& context, const LocalPopulations& populations, Interactions& interactions,
             StepLauncher& launcher, Outboxes& outboxes, dispatch::Policy& policy);

  /// Runs the first of a `wave` of steps that may overlap, and perhaps more. Returns the rows that
  /// each has appended. Only the `most` first take effect. The results of the others wait for their
  /// own call.
  std::vector<OutboxRows> run(std::span<const int> wave, size_t most = 1);

  void note_new_partition() { interiors_.clear(); }

 private:
  struct Attempt {
    int step;
    StepLauncher::Results results;
    std::vector<Status*> statuses;  // of its parts
    std::function<void()> join = [] {};
    bool is_tallied = false;
  };
  /// An attempt that has succeeded.
  struct Outcome {
    Attempt attempt;
    StepReport own;
    StepReport worst;
  };

  const std::vector<dispatch::Share>& shares(int step) const {
    return policy_.order().assignment[step];
  }
  Store& store_of(int step) const {
    return populations_[launcher_.effects(step).population]->store;
  }
  std::vector<OutboxRows> attempt(std::span<const int> wave, size_t most = 1);

  /// Decides how the step gets its distant rows, and if need be runs its step of requests.
  void request_rows(int step);
  void on_its_device(int step, const std::function<void()>& work);
  bool must_report(int step) const;
  /// Whether a handler can take effect without a word from the other ranks.
  bool is_self_contained(int step) const;
  void run_self_contained(int step);
  /// The first steps of a wave, of which several ranks can learn the outcome in one collective.
  std::span<const int> reporting_together(std::span<const int> wave, size_t most) const;

  /// Whether the step's counts can stay on the device. If not, the host learns those of earlier
  /// steps.
  bool prepare_tallies(int step);
  void migrate_and_sort(int step);
  Attempt launch_alone(int step, bool reports, bool is_tallied = false);
  std::vector<Attempt> launch_side_by_side(std::span<const int> steps);
  void launch_shares(Attempt& attempt, size_t& statuses_used);
  /// Also joins the outboxes of a step that is split.
  StepReport report_of(const Attempt& attempt);

  /// Splits a launch. The first part is the rows that most likely need no ghosts, and is stepped
  /// while the halo is on its way. Empty if the step cannot be split.
  std::vector<LaunchPart> interior_and_rest(int step);
  Range interior_places(int step);

  Findings findings_of(int step, const StepReport& worst) const;

  /// Carries out any action but Commit.
  void recover(StepAttempts::Action action, int step, const StepReport& worst, int earlier_reruns);

  /// Collective. Throws unless there is memory for what the step has appended.
  void require_room(int step, const StepReport& worst);
  void adopt_results(const Attempt& attempt);
  OutboxRows commit(const Outcome& outcome);

  const ir::Program& program_;
  DevicePool& pool_;
  RankContext& context_;
  const LocalPopulations& populations_;
  Interactions& interactions_;
  StepLauncher& launcher_;
  Outboxes& outboxes_;
  dispatch::Policy& policy_;
  const bool has_choice_;           // some rank has several devices
  std::deque<Status> statuses_;     // for launches side by side
  std::map<int, Outcome> early_;    // of steps that were launched before a sequential step
  std::map<int, Range> interiors_;  // by step
  std::map<int, int>
      runs_to_copy_;  // by step: how often it copies before it counts its requests again
  std::set<int> overlap_disabled_;  // steps whose interior has turned out to need the halo
};

}  // namespace absim::runtime
