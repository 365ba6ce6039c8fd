// Follow the Leader for timesteps. The contestants are each device alone, and all of them together.
#include <optional>
#include <utility>

#include "runtime/dispatch/contest.h"
#include "runtime/dispatch/policies.h"

namespace absim::dispatch {
namespace {

class Leader : public Policy {
 public:
  using Policy::Policy;

 private:
  void decide() override {
    if (!contest_) {
      devices_ = usable_devices();
      std::vector<std::string> names;
      for (const int device : devices_) names.push_back(std::to_string(device));
      if (devices_.size() > 1) names.emplace_back("several");
      contest_.emplace(names, settings_.epoch_seconds, log_);
    }
    const int runner = contest_->runner();
    turn_ = runner == runner_ ? turn_ + 1 : 0;
    runner_ = runner;
    if (runner < std::ssize(devices_)) {
      // The first timesteps of each turn time the step functions, and the sharing among devices is
      // planned from those times.
      order_ = {all_on(workload_, devices_[runner]),
                turn_ < 2 ? Order::Watch::Steps : Order::Watch::Timestep};
      for (auto& of_task : times_) {
        if (turn_ == 0) of_task[devices_[runner]].clear();
      }
    } else if (turn_ == 0) {
      order_ = {best_on_any_devices(workload_, costs()), Order::Watch::Timestep};
    }
  }

  void learn(double seconds) override {
    if (!contest_) return;
    // The first timestep on a device includes copying the columns to it, so it is not measured.
    turn_ == 0 ? contest_->note_overhead(seconds) : contest_->report(1, seconds);
    if (std::exchange(announced_, contest_->leader()) == contest_->leader()) return;
    announce(order_.assignment, log_.timestep == 0 ? "it leads first" : "it won a challenge");
  }

  std::optional<Contest> contest_;
  std::vector<int> devices_;
  int runner_ = -1;
  int turn_ = 0;  // the runner's timesteps so far
  int announced_ = -1;
};

}  // namespace

std::unique_ptr<Policy> make_leader(const Workload& workload, const Settings& settings,
                                    const Clock& clock, Log& log) {
  return std::make_unique<Leader>(workload, settings, clock, log);
}

}  // namespace absim::dispatch
