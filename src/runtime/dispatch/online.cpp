// Online dispatch (Xiao et al., CCPE 2020): time each step function on each device, try the
// best single device against its strongest rival, and start again when the number of
// interactions has moved.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "runtime/dispatch/contest.h"
#include "runtime/dispatch/memory.h"
#include "runtime/dispatch/policies.h"
#include "support/strings.h"

namespace absim::dispatch {
namespace {

using Watch = Order::Watch;

constexpr double kWorthwhile = 0.97;  // of the time on one device
constexpr int kTurn = 4;              // timesteps; the first moves the columns, and does not count
constexpr std::array<double, kTurn> kCutOff = {20, 2.5, 1.6, 1.25};  // by the number of samples
constexpr int kTurns = 4;
constexpr double kSecondsOfATrial = 0.03;
constexpr double kLongestTrial = 16;  // timesteps
constexpr double kCloseBehind = 1.3;
constexpr int kCheckedSteps = 3;
constexpr double kAffordableLoss = 0.02;  // of the time, to profiling again

constexpr double kLongProfile = 0.15;      // seconds; timesteps this long need no second turn
constexpr double kSureGain = 0.75;         // of a predicted time
constexpr double kWorthRemembering = 0.2;  // seconds of profiling

class Online : public Policy {
 public:
  using Policy::Policy;

 private:
  enum class Phase { Starting, Guessing, Profiling, Trying, Settled, Checking };

  void enter(Phase phase) {
    phase_ = phase;
    since_ = log_.timestep + 1;
    spent_ = 0;
    trials_ = {};
  }

  /// Takes the choice of an earlier run, or else predicts one.
  void start() {
    const Reading first = reading();
    order_ = {all_on(workload_, usable_devices().front()), Watch::Timestep};
    if (!workload_.memory.empty()) {
      std::string sizes;
      for (const double rows : first.rows) sizes += std::to_string(std::ilogb(rows + 1)) + " ";
      memory_ = fmt::format("{}-{:016x}", workload_.memory, stable_hash(sizes));
    }
    if (const std::optional<Choice> choice = recall(memory_, workload_)) {
      candidates_ = choice->candidates;
      alone_seconds_ = choice->alone_seconds;
      chosen_ = choice->chosen;
      is_sharing_ = chosen_ == 1;
      announce(candidates_[chosen_], "measured in an earlier run");
      return enter(Phase::Settled);
    }
    if (first.rows.empty()) return;
    const Costs guessed = guessed_costs(first);
    const Assignment one = best_on_one_device(workload_, guessed);
    const Assignment several = best_on_any_devices(workload_, guessed);
    order_.assignment =
        predict(workload_, guessed, several) < kSureGain * predict(workload_, guessed, one)
            ? several
            : one;
    announce(order_.assignment, "predicted from its operations");
    if (2 * int64_t{timesteps_left_} <= settings_.profile_steps && usable_devices().size() > 1)
      enter(Phase::Guessing);
  }

  void decide() override {
    if (phase_ == Phase::Starting) start();
    if (phase_ == Phase::Trying && is_on_trial_ && log_.timestep - trial_began_ >= trial_length_)
      end_trial();
    if (phase_ == Phase::Settled &&
        (baseline_.empty() || log_.timestep - since_ >= settings_.check_every))
      enter(Phase::Checking);
    // The first timestep sorts from scratch and grows halos, which says nothing of a device.
    if (phase_ == Phase::Starting) return;
    if (phase_ == Phase::Profiling) {
      order_ = {order_.assignment, Watch::Steps};
      for (const int task : scheduled_) {
        const std::vector<int> devices = in_the_race(task);
        const auto turns = [&](int device) {
          return std::ssize(times_[task][device]) / profile_turn();
        };
        const auto best = [&](int device) { return fastest(task, device); };
        order_.assignment[task] = {{due_.contains(task) ? std::ranges::min(devices, {}, turns)
                                                        : std::ranges::min(devices, {}, best)}};
      }
    } else if (phase_ == Phase::Trying) {
      // After the first timestep of a trial the host does not wait for the device, since that would
      // slow it down.
      order_ = {candidates_[tried() % 2], is_on_trial_ ? Watch::Nothing : Watch::Timestep};
    } else if (phase_ == Phase::Checking) {
      order_ = {candidates_[chosen_], Watch::Timestep, spent_ == 0};
    } else {
      order_.watch = Watch::Nothing;
      order_.counts = false;
    }
  }

  void learn(double seconds) override {
    ++spent_;
    if (phase_ == Phase::Starting) {
      profile({scheduled_.begin(), scheduled_.end()}, "the run has begun");
    } else if (phase_ == Phase::Profiling) {
      const auto is_open = [&](int task) { return in_the_race(task).size() > 1; };
      const bool has_met_all = spent_ >= std::ssize(workload_.devices) * profile_turn();
      const bool is_enough =
          spent_ >= settings_.profile_steps || now() - profiling_.began > kLongProfile;
      if ((has_met_all && is_enough) || std::ranges::none_of(due_, is_open)) propose();
    } else if (phase_ == Phase::Trying) {
      is_on_trial_ = true;
      trial_began_ = log_.timestep + 1;
      trial_start_ = now();
    } else {
      log_.add("timestep", "", chosen_ == 0 ? "one" : "several", seconds);
      trials_[0].push_back(seconds);
      check();
    }
  }

  /// A device shows its speed only once its caches are warm and its threads have found their cores.
  int64_t profile_turn() const {
    return std::clamp<int64_t>(settings_.profile_steps / std::ssize(workload_.devices), 1, kTurn);
  }

  double fastest(int task, int device) const {
    const std::vector<double>& times = times_[task][device];
    return times.empty() ? INFINITY : std::ranges::min(times);
  }

  /// The slower a device is, the fewer samples are taken before it is ruled out.
  std::vector<int> in_the_race(int task) const {
    std::vector<int> devices = usable_devices();
    double best = INFINITY;
    for (const int device : devices) best = std::min(best, fastest(task, device));
    std::erase_if(devices, [&](int device) {
      const size_t samples = times_[task][device].size();
      return samples > 0 &&
             fastest(task, device) > best * kCutOff.at(std::min(samples, kCutOff.size()) - 1);
    });
    return devices;
  }

  void profile(std::set<int> tasks, const std::string& reason) {
    enter(Phase::Profiling);
    due_ = std::move(tasks);
    for (const int task : scheduled_) {
      if (std::ranges::all_of(times_[task], &std::vector<double>::empty)) due_.insert(task);
    }
    profiling_ = {since_, 0, now()};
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
    trial_length_ = static_cast<int>(
        std::clamp<double>(kSecondsOfATrial / std::max(one, 1e-9), kTurn - 1, kLongestTrial));
    is_sharing_ = several < kWorthwhile * one;
    if (is_sharing_ || find_runner_up(measured, kCloseBehind * one)) return enter(Phase::Trying);
    settle(0, "the fastest device in profiling; sharing the work would gain nothing");
  }

  bool find_runner_up(const Costs& measured, double slowest) {
    bool is_found = false;
    for (const int device : usable_devices()) {
      const Assignment alone = all_on(workload_, device);
      const double seconds = predict(workload_, measured, alone);
      if (alone == candidates_[0] || seconds >= slowest) continue;
      std::tie(candidates_[1], slowest, is_found) = std::tuple(alone, seconds, true);
    }
    return is_found;
  }

  size_t tried() const { return trials_[0].size() + trials_[1].size(); }

  void end_trial() {
    const double seconds = (now() - trial_start_) / (log_.timestep - trial_began_);
    const size_t candidate = tried() % 2;
    log_.add("timestep", "", candidate == 0 ? "one" : (is_sharing_ ? "several" : "another"),
             seconds);
    trials_[candidate].push_back(seconds);
    is_on_trial_ = false;
    if (tried() == kTurns) conclude();
  }

  void conclude() {
    alone_seconds_ = std::ranges::min(trials_[0]);
    const double ratio = std::ranges::min(trials_[1]) / alone_seconds_;
    if (!is_sharing_ && ratio < 1) std::swap(candidates_[0], candidates_[1]);
    if (!is_sharing_)
      return settle(0, fmt::format("it took {:.2f} of the time of the next best device",
                                   std::min(ratio, 1 / ratio)));
    settle(ratio < kWorthwhile ? 1 : 0,
           fmt::format("several devices took {:.2f} of the time of the fastest alone", ratio));
  }

  void settle(int candidate, const std::string& reason) {
    chosen_ = candidate;
    announce(candidates_[chosen_], reason);
    baseline_.clear();
    profiling_.ended = now();
    profiling_.timesteps = log_.timestep + 1 - profiling_.first;
    // A later choice is for a later phase of the run.
    if (!memory_.empty() && profiling_.ended - profiling_.began > kWorthRemembering)
      remember(memory_, {candidates_, chosen_, alone_seconds_});
    memory_.clear();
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
      if (!moved.empty() && now() >= next_profile_)
        return profile(moved, "its interactions have changed");
    }
    if (spent_ < kCheckedSteps) return;
    if (profiling_.timesteps > 0) {
      const double usual = std::exchange(profiling_.timesteps, 0) * std::ranges::min(trials_[0]);
      next_profile_ =
          profiling_.ended + (profiling_.ended - profiling_.began - usual) / kAffordableLoss;
    }
    const bool has_stopped_paying = chosen_ == 1 && std::ranges::min(trials_[0]) > alone_seconds_;
    enter(has_stopped_paying ? Phase::Trying : Phase::Settled);
    if (has_stopped_paying) profiling_ = {since_, 0, now()};
  }

  Phase phase_ = Phase::Starting;
  int32_t since_ = 0;
  int spent_ = 0;       // timesteps of this phase
  std::string memory_;  // the file of this run's first choice
  std::set<int> due_;
  std::array<Assignment, 2> candidates_;  // the best device alone, and its rival
  std::array<std::vector<double>, 2> trials_;
  bool is_sharing_ = false;  // the rival is several devices, not another one
  bool is_on_trial_ = false;
  int trial_length_ = kTurn - 1;
  int32_t trial_began_ = 0;
  double trial_start_ = 0;
  struct {
    int32_t first = 0;
    int32_t timesteps = 0;
    double began = 0;
    double ended = 0;
  } profiling_;              // the latest, with its trials
  double next_profile_ = 0;  // the time before which another would cost too much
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
