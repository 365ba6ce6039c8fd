#include "runtime/stepping/balancer.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "cluster/metrics.h"

namespace absim::runtime {

// Repartition once the time lost to imbalance equals the cost of repartitioning (the ski-rental
// rule), if the rest of the run is long enough to gain from it. Brief noise never loses that much.
bool Balancer::is_due(double busy, double threshold, double left) {
  recent_ = busy - busy_;
  busy_ = busy;
  const std::vector<double> work = cluster::of_all_ranks(ranks_, recent_);
  const double mean = std::accumulate(work.begin(), work.end(), 0.0) / ranks_.size();
  const double excess = std::ranges::max(work) - mean;
  lost_ = excess > threshold * mean ? lost_ + excess : 0;
  return lost_ > cost_ && excess * left > 2 * cost_;
}

void Balancer::note_cost(double seconds) {
  // The halos must then grow again, which takes about as long once more.
  cost_ = 2 * std::ranges::max(cluster::of_all_ranks(ranks_, seconds));
  lost_ = 0;
}

std::vector<double> Balancer::speeds(DevicePool& pool) const {
  std::vector<double> speeds = cluster::of_all_ranks(ranks_, pool.current().time_probe(1 << 16));
  const double fastest = std::ranges::min(speeds);
  // Steps of a factor of 1.5 keep noise from telling equal ranks apart.
  for (double& speed : speeds)
    speed = std::pow(1.5, -std::floor(std::log(speed / fastest) / std::log(1.5) + 0.25));
  return speeds;
}

}  // namespace absim::runtime
