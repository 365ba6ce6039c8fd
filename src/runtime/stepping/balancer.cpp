#include "runtime/stepping/balancer.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "cluster/metrics.h"

namespace absim::runtime {

bool Balancer::is_due(double busy, double threshold, double left) {
  recent_ = busy - busy_;
  busy_ = busy;
  // The first timestep touches new memory, which takes a different time on each rank.
  if (std::exchange(is_first_period_, false)) return false;
  return rule_.is_due(cluster::of_all_ranks(ranks_, recent_), threshold, left);
}

void Balancer::note_cost(double seconds) {
  rule_.note_partition(std::ranges::max(cluster::of_all_ranks(ranks_, seconds)));
}

std::vector<double> Balancer::speeds(DevicePool& pool) {
  // Between devices of one make, the probe would measure nothing but noise.
  const device::Description& device = pool.device().description();
  const std::vector<std::string> makes =
      cluster::of_all_ranks(ranks_, device.name + " " + std::to_string(device.compute_units));
  if (std::ranges::count(makes, makes[0]) == std::ssize(makes))
    return std::vector<double>(makes.size(), 1);

  double& own = probe_seconds_[pool.in_use()];
  if (own == 0) own = pool.time_probe(1 << 16);
  std::vector<double> speeds = cluster::of_all_ranks(ranks_, own);
  const double fastest = std::ranges::min(speeds);
  // Steps of a factor of 1.5 keep noise from telling equal ranks apart.
  for (double& speed : speeds)
    speed = std::pow(1.5, -std::floor(std::log(speed / fastest) / std::log(1.5) + 0.25));
  return speeds;
}

}  // namespace absim::runtime
