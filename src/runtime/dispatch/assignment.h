// Which device runs each step function, and how long a timestep would then take.
#pragma once

#include <set>
#include <string>
#include <vector>

namespace absim::dispatch {

struct Task {
  std::string name;
  int placement = 0;
  std::vector<double> guesses;  // of its seconds for each row, by device; none if nothing is known
  std::set<int> reads;          // columns, numbered across all populations
  std::set<int> writes;
};

struct Resource {
  int cores = 0;  // of the host, that it keeps busy
  bool shares_host_memory = false;
  double seconds_per_launch = 0;
};

struct Workload {
  std::vector<Task> tasks;              // in the order of the model's steps
  std::vector<std::vector<int>> waves;  // a timestep; the tasks of one wave may overlap
  std::vector<Resource> devices;
  int cores = 1;
  std::string memory;  // the start of the path of a remembered choice; empty to remember none

  /// The tasks of all waves.
  std::vector<int> scheduled() const;
};

struct Share {
  int device = 0;
  double part = 1;
  bool operator==(const Share&) const = default;
};

/// For each task.
using Assignment = std::vector<std::vector<Share>>;

struct Costs {
  std::vector<std::vector<double>> seconds;  // by task and device; infinite if ruled out
  std::vector<double> column_bytes;
  double seconds_per_byte = 0;
};

Assignment all_on(const Workload& workload, int device);
/// "0", or "0:60% 1:40%".
std::string describe(const std::vector<Share>& shares);

/// The seconds of a timestep in the steady state, transfers included.
double predict(const Workload& workload, const Costs& costs, const Assignment& assignment);
Assignment best_on_one_device(const Workload& workload, const Costs& costs);
Assignment best_on_any_devices(const Workload& workload, const Costs& costs);

}  // namespace absim::dispatch
