// The runs that a scenario's [sweep] stands for: every combination of its lists, each replicated.
#pragma once

#include "scenario/settings.h"

namespace absim::scenario {

class Sweep {
 public:
  explicit Sweep(const Settings& settings);

  bool is_wanted() const { return is_wanted_; }
  int64_t runs() const { return runs_; }
  int ranks_per_run() const { return ranks_per_run_; }

  /// The keys that vary, such as "params.beta".
  std::vector<std::string> keys() const;

  /// What sets one run apart: the values of those keys, and its seed.
  Settings overrides(int64_t run) const;
  int64_t replication(int64_t run) const { return run % replications_; }

 private:
  Settings lists_;
  bool is_wanted_ = false;
  int64_t seed_ = 1;
  int64_t replications_ = 1;
  int ranks_per_run_ = 1;
  int64_t runs_ = 1;
};

}  // namespace absim::scenario
