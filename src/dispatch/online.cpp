// Online dispatch (Xiao et al., CCPE 2020): time each step function on each device, try the
// assignment that should be fastest against the best single device, and start again when the
// number of interactions has moved.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "dispatch/contest.h"
#include "dispatch/policies.h"

namespace absim::dispatch {
namespace {

using Watch = Order::Watch;

constexpr double kWorthwhile = 0.97;  // of the time on one device
constexpr int kTurn = 4;              // timesteps; the first moves the columns, and does not count
constexpr int kTurns = 4;
constexpr int kCheckedSteps = 3;

class Online : public Policy {
 public:
  using Policy::Policy;

 private:
  enum class Phase { Starting, Profiling, Trying, Settled, Checking };

  void enter(Phase phase) {
    phase_ = phase;
    since_ = log_.timestep + 1;
    spent_ = 0;
    trials_ = {};
  }

  void decide() override {
    if (phase_ == Phase::Settled &&
        (baseline_.empty() || log_.timestep - since_ >= settings_.check_every))
      enter(Phase::Checking);
    if (phase_ == Phase::Starting) {
      // The first timestep sorts from scratch and grows halos, which says nothing of a device.
      order_ = {all_on(workload_, usable_devices().front()), Watch::Timestep};
    } else if (phase_ == Phase::Profiling) {
      order_ = {order_.assignment, Watch::Steps};
      for (const int task : scheduled_) {
        const std::vector<int> devices = in_the_race(task);
        const auto samples = [&](int device) { return times_[task][device].size(); };
        const auto best = [&](int device) { return fastest(task, device); };
        order_.assignment[task] = {{due_.contains(task) ? std::ranges::min(devices, {}, samples)
                                                        : std::ranges::min(devices, {}, best)}};
      }
    } else if (phase_ == Phase::Trying) {
      order_ = {candidates_[spent_ / kTurn % 2], Watch::Timestep};
    } else if (phase_ == Phase::Checking) {
      order_ = {candidates_[chosen_], Watch::Timestep, spent_ == 0};
    } else {
      order_.watch = Watch::Nothing;
      order_.counts = false;
    }
  }

  void learn(double seconds) override {
    const int step = spent_++;
    if (phase_ == Phase::Starting) {
      profile({scheduled_.begin(), scheduled_.end()}, "the run has begun");
    } else if (phase_ == Phase::Profiling) {
      const auto is_open = [&](int task) { return in_the_race(task).size() > 1; };
      const bool has_met_all = spent_ >= std::ssize(workload_.devices);
      if (has_met_all && (spent_ >= settings_.profile_steps || std::ranges::none_of(due_, is_open)))
        propose();
    } else if (phase_ == Phase::Trying) {
      log_.add("timestep", "", step / kTurn % 2 == 0 ? "one" : "several", seconds);
      if (step % kTurn > 0) trials_[step / kTurn % 2].push_back(seconds);
      if (spent_ == kTurn * kTurns) conclude();
    } else {
      log_.add("timestep", "", chosen_ == 0 ? "one" : "several", seconds);
      trials_[0].push_back(seconds);
      check();
    }
  }

  double fastest(int task, int device) const {
    const std::vector<double>& times = times_[task][device];
    return times.empty() ? INFINITY : std::ranges::min(times);
  }

  /// One sample is enough to cut off a device that is far behind, and three for a clear loser.
  std::vector<int> in_the_race(int task) const {
    std::vector<int> devices = usable_devices();
    double best = INFINITY;
    for (const int device : devices) best = std::min(best, fastest(task, device));
    std::erase_if(devices, [&](int device) {
      const size_t samples = times_[task][device].size();
      return samples > 0 && fastest(task, device) > best * (samples < 3 ? 20 : 1.5);
    });
    return devices;
  }

  void profile(std::set<int> tasks, const std::string& reason) {
    enter(Phase::Profiling);
    due_ = std::move(tasks);
    for (const int task : due_) {
      times_[task].assign(workload_.devices.size(), {});
      log_.add("profile", workload_.tasks[task].name, "", 0, reason);
    }
  }

  void propose() {
    const Costs measured = costs();
    candidates_ = {best_on_one_device(workload_, measured),
                   best_on_any_devices(workload_, measured)};
    const double one = predict(workload_, measured, candidates_[0]);
    const double several = predict(workload_, measured, candidates_[1]);
    log_.add("prediction", "", "one", one);
    log_.add("prediction", "", "several", several);
    if (several < kWorthwhile * one) return enter(Phase::Trying);
    settle(0, "the fastest device in profiling; sharing the work would gain nothing");
  }

  void conclude() {
    alone_seconds_ = median(trials_[0]);
    const double ratio = median(trials_[1]) / alone_seconds_;
    settle(ratio < kWorthwhile ? 1 : 0,
           fmt::format("several devices took {:.2f} of the time of the fastest alone", ratio));
  }

  void settle(int candidate, const std::string& reason) {
    chosen_ = candidate;
    announce(candidates_[chosen_], reason);
    baseline_.clear();
    enter(Phase::Settled);
  }

  void check() {
    if (order_.counts) {
      if (baseline_.empty()) baseline_ = interactions_;
      std::set<int> moved;
      for (const int task : scheduled_) {
        if (std::abs(interactions_[task] - baseline_[task]) > settings_.threshold * baseline_[task])
          moved.insert(task);
      }
      if (!moved.empty()) return profile(moved, "its interactions have changed");
    }
    if (spent_ < kCheckedSteps) return;
    const bool has_stopped_paying = chosen_ == 1 && std::ranges::min(trials_[0]) > alone_seconds_;
    enter(has_stopped_paying ? Phase::Trying : Phase::Settled);
  }

  Phase phase_ = Phase::Starting;
  int32_t since_ = 0;
  int spent_ = 0;  // timesteps of this phase
  std::set<int> due_;
  std::array<Assignment, 2> candidates_;  // on one device, and on several
  std::array<std::vector<double>, 2> trials_;
  int chosen_ = 0;
  double alone_seconds_ = 0;
  std::vector<double> baseline_;  // interactions
};

}  // namespace

std::unique_ptr<Policy> make_online(const Workload& workload, const Settings& settings,
                                    const Clock& clock, Log& log) {
  return std::make_unique<Online>(workload, settings, clock, log);
}

}  // namespace absim::dispatch
