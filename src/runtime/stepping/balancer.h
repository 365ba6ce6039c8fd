// Decides when the ranks' loads are uneven enough to be worth a new partition.
#pragma once

#include <map>

#include "runtime/kernels/device_pool.h"
#include "runtime/space/repartition_rule.h"

namespace absim::runtime {

/// Every rank reaches the same decisions.
class Balancer {
 public:
  explicit Balancer(cluster::Communicator ranks) : ranks_(std::move(ranks)) {}

  /// Collective. `busy` is this rank's seconds of work so far. `left` is the rest of the run, in
  /// multiples of the time since the last call.
  bool is_due(double busy, double threshold, double left);

  /// This rank's seconds of work in that period.
  double recent_work() const { return recent_; }

  /// Collective. How long the new partition took this rank.
  void note_cost(double seconds);

  /// Collective. The speed of each rank's device at one fixed task, as a share of the fastest.
  std::vector<double> speeds(DevicePool& pool);

 private:
  cluster::Communicator ranks_;
  double busy_ = 0;
  double recent_ = 0;
  bool is_first_period_ = true;
  space::RepartitionRule rule_;
  std::map<int, double> probe_seconds_;  // by device
};

}  // namespace absim::runtime
