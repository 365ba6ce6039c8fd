#include "runtime/dispatch/policy.h"

#include <algorithm>
#include <cmath>

#include "runtime/dispatch/contest.h"

namespace absim::dispatch {

Policy::Policy(Workload workload, const Settings& settings, Clock clock, Log& log)
    : workload_(std::move(workload)),
      settings_(settings),
      log_(log),
      order_{all_on(workload_, 0)},
      scheduled_(workload_.scheduled()),
      times_(workload_.tasks.size(), std::vector<std::vector<double>>(workload_.devices.size())),
      interactions_(workload_.tasks.size()),
      clock_(std::move(clock)),
      seconds_(workload_.tasks.size()) {}

constexpr double kUsualSecondsPerByte = 2e-10;

void Policy::begin_timestep(int32_t timestep, int32_t timesteps_left) {
  timesteps_left_ = timesteps_left;
  log_.timestep = timestep;
  decide();
  if (order_.watch == Order::Watch::Nothing) return;
  start_ = clock_();
  seconds_.assign(seconds_.size(), 0);
  interactions_.assign(interactions_.size(), 0);
}

void Policy::run(int task, const std::function<void()>& work) {
  if (order_.watch != Order::Watch::Steps) return work();
  const Reading before = clock_();
  work();
  const Reading after = clock_();
  // The clock leaves out compiling, so a transfer made during it is subtracted twice. The result
  // may then be negative.
  const double moving = after.moving_seconds - before.moving_seconds;
  seconds_[task] += std::max(after.seconds - before.seconds - moving, 0.0);
}

void Policy::end_timestep() {
  if (order_.watch == Order::Watch::Nothing) return;
  const double seconds = clock_().seconds - start_.seconds;
  for (const int task : scheduled_) {
    const std::vector<Share>& shares = order_.assignment[task];
    if (order_.counts)
      log_.add("interactions", workload_.tasks[task].name, describe(shares), interactions_[task]);
    if (order_.watch != Order::Watch::Steps || shares.size() > 1) continue;
    times_[task][shares[0].device].push_back(seconds_[task]);
    log_.add("seconds", workload_.tasks[task].name, describe(shares), seconds_[task]);
  }
  learn(seconds);
}

void Policy::rule_out(int device, const std::string& reason) {
  if (ruled_out_.insert(device).second) log_.add("dropped", "", std::to_string(device), 0, reason);
}

std::vector<int> Policy::usable_devices() const {
  std::vector<int> devices;
  for (int device = 0; device < std::ssize(workload_.devices); ++device) {
    if (!ruled_out_.contains(device)) devices.push_back(device);
  }
  return devices;
}

Costs Policy::guessed_costs(const Reading& reading) const {
  Costs costs{.column_bytes = reading.column_bytes, .seconds_per_byte = kUsualSecondsPerByte};
  for (size_t task = 0; task < workload_.tasks.size(); ++task) {
    std::vector<double>& seconds = costs.seconds.emplace_back(workload_.devices.size(), INFINITY);
    for (const int device : usable_devices())
      seconds[device] = workload_.devices[device].seconds_per_launch +
                        reading.rows[task] * workload_.tasks[task].guesses[device];
  }
  return costs;
}

Costs Policy::costs() const {
  constexpr double kEnoughBytes = 1e6;
  Costs costs{.column_bytes = start_.column_bytes,
              .seconds_per_byte = start_.moved_bytes > kEnoughBytes
                                      ? start_.moving_seconds / start_.moved_bytes
                                      : kUsualSecondsPerByte};
  for (const auto& of_task : times_) {
    std::vector<double>& seconds = costs.seconds.emplace_back(of_task.size(), INFINITY);
    for (const int device : usable_devices()) {
      if (!of_task[device].empty()) seconds[device] = median(of_task[device]);
    }
  }
  return costs;
}

void Policy::announce(const Assignment& assignment, const std::string& reason) {
  for (const int task : scheduled_)
    log_.add("choice", workload_.tasks[task].name, describe(assignment[task]), 0, reason);
}

}  // namespace absim::dispatch
