#include "runtime/dispatch/assignment.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

namespace absim::dispatch {
namespace {

constexpr double kSecondsPerMove = 2e-5;
constexpr double kMostEnumerated = 4096;

/// Follows each column from device to device through the timesteps.
class Residence {
 public:
  Residence(const Workload& workload, const Costs& costs) : workload_(workload), costs_(costs) {}

  double run(const Task& task, const std::vector<Share>& shares) {
    const int first = shares.front().device;
    double seconds = 0;
    for (const Share& share : shares) {
      for (const int column : task.reads) {
        std::set<int>& holders = holders_[column];
        if (!holders.empty() && !holders.contains(share.device))
          seconds += move(column, *holders.begin(), share.device, 1);
        holders.insert(share.device);
      }
      for (const int column : task.writes)
        seconds += share.device == first ? 0 : move(column, share.device, first, share.part);
    }
    for (const int column : task.writes) holders_[column] = {first};
    return seconds;
  }

 private:
  double move(int column, int from, int to, double part) const {
    const bool is_shared =
        workload_.devices[from].shares_host_memory && workload_.devices[to].shares_host_memory;
    return kSecondsPerMove +
           (is_shared ? 0 : part * costs_.column_bytes[column] * costs_.seconds_per_byte);
  }

  const Workload& workload_;
  const Costs& costs_;
  std::map<int, std::set<int>> holders_;
};

/// Devices that want more cores than there are gain nothing from running side by side.
double wave_seconds(const Workload& workload, const std::map<int, double>& busy) {
  int cores = 0;
  double longest = 0;
  double on_cores = 0;
  for (const auto& [device, seconds] : busy) {
    cores += workload.devices[device].cores;
    on_cores += workload.devices[device].cores > 0 ? seconds : 0;
    longest = std::max(longest, seconds);
  }
  return cores > workload.cores ? std::max(longest, on_cores) : longest;
}

/// In proportion to speed, among the fastest devices that have cores of their own.
std::vector<Share> divided(const Workload& workload, const std::vector<double>& seconds) {
  std::multimap<double, int> fastest_first;
  for (int device = 0; device < std::ssize(seconds); ++device)
    fastest_first.emplace(seconds[device], device);
  std::vector<Share> shares;
  int cores = 0;
  double speed = 0;
  for (const auto& [time, device] : fastest_first) {
    const int more = workload.devices[device].cores;
    if (!shares.empty() && (std::isinf(time) || cores + more > workload.cores)) continue;
    cores += more;
    speed += shares.emplace_back(Share{device, 1 / std::max(time, 1e-9)}).part;
  }
  for (Share& share : shares) share.part /= speed;
  return shares;
}

}  // namespace

std::vector<int> Workload::scheduled() const {
  std::vector<int> all;
  for (const std::vector<int>& wave : waves) all.insert(all.end(), wave.begin(), wave.end());
  return all;
}

Assignment all_on(const Workload& workload, int device) {
  return Assignment(workload.tasks.size(), {{device}});
}

std::string describe(const std::vector<Share>& shares) {
  if (shares.size() == 1) return std::to_string(shares[0].device);
  std::string text;
  for (const Share& share : shares)
    text += fmt::format(" {}:{:.0f}%", share.device, 100 * share.part);
  return text.substr(1);
}

double predict(const Workload& workload, const Costs& costs, const Assignment& assignment) {
  Residence residence(workload, costs);
  double seconds = 0;
  for (int timestep = 0; timestep < 2; ++timestep) {  // the first puts the columns in place
    seconds = 0;
    for (const std::vector<int>& wave : workload.waves) {
      std::map<int, double> busy;
      for (const int task : wave) {
        seconds += residence.run(workload.tasks[task], assignment[task]);
        for (const Share& share : assignment[task])
          busy[share.device] += share.part * costs.seconds[task][share.device];
      }
      seconds += wave_seconds(workload, busy);
    }
  }
  return seconds;
}

Assignment best_on_one_device(const Workload& workload, const Costs& costs) {
  std::vector<Assignment> choices;
  for (int device = 0; device < std::ssize(workload.devices); ++device)
    choices.push_back(all_on(workload, device));
  return std::ranges::min(
      choices, {}, [&](const Assignment& choice) { return predict(workload, costs, choice); });
}

Assignment best_on_any_devices(const Workload& workload, const Costs& costs) {
  Assignment best = best_on_one_device(workload, costs);
  double least = predict(workload, costs, best);
  const auto offer = [&](const Assignment& choice) {
    const double seconds = predict(workload, costs, choice);
    if (seconds < least) std::tie(best, least) = std::pair(choice, seconds);
  };
  const std::vector<int> tasks = workload.scheduled();
  const int devices = static_cast<int>(workload.devices.size());
  const double choices = std::pow(devices, tasks.size());
  for (int number = 0; choices <= kMostEnumerated && number < choices; ++number) {
    Assignment choice = best;
    for (int i = 0, rest = number; i < std::ssize(tasks); ++i, rest /= devices)
      choice[tasks[i]] = {{rest % devices}};
    offer(choice);
  }
  Assignment all_split = best;
  for (const int task : tasks) all_split[task] = divided(workload, costs.seconds[task]);
  offer(all_split);

  // Improves the assignment one task at a time. This is the only search for a model with many
  // tasks.
  for (double before = INFINITY; std::exchange(before, least) > least;) {
    for (const int task : tasks) {
      Assignment choice = best;
      for (int device = 0; device < devices; ++device) {
        choice[task] = {{device}};
        offer(choice);
      }
      choice[task] = divided(workload, costs.seconds[task]);
      offer(choice);
    }
  }
  return best;
}

}  // namespace absim::dispatch
