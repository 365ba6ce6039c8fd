// A contestant that shows its speed beside the leader, on a thread of its own. It starts from a
// copy of the leader's committed state, and its results are dropped. For a lone rank.
#pragma once

#include <future>

#include "runtime/dispatch/settings.h"
#include "runtime/storage/rank_context.h"
#include "runtime/world/world.h"

namespace absim::runtime {

class Follower {
 public:
  struct Snapshot {
    ir::Variables variables;
    int population;
    ir::Table places;
    events::Batch events;
    double time;
  };
  /// Simulated time in each second.
  struct Speeds {
    double follower;
    double leader;
  };

  /// Runs for about that many `seconds`, and to the `end` at most. No other thread may use the
  /// `pool` meanwhile.
  Follower(DevicePool& pool, dispatch::Settings settings, Snapshot snapshot, double end,
           double seconds);

  /// Takes the leader's next stretch of work. Gives both speeds over the same simulated time, once
  /// both are known.
  std::optional<Speeds> compare(double reached, double seconds);

 private:
  struct Progress {
    double reached;
    double seconds;  // since the snapshot
  };

  static Progress run(DevicePool& pool, const dispatch::Settings& settings, Snapshot snapshot,
                      double end, double seconds);

  const double start_;
  std::vector<Progress> leader_;
  std::shared_future<Progress> follower_;
};

}  // namespace absim::runtime
