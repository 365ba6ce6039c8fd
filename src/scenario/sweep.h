// The runs that a scenario's [sweep] stands for: every combination of its factors, each replicated.
#pragma once

#include <functional>

#include "scenario/range.h"
#include "support/source.h"

namespace absim::scenario {

bool has_sweep(const Settings& settings);

class Sweep {
 public:
  /// The `model` tells which params are whole numbers.
  Sweep(const Settings& settings, const Source& model);

  int64_t runs() const { return runs_; }
  int ranks_per_run() const { return ranks_per_run_; }

  /// The keys that vary, such as "params.beta".
  std::vector<std::string> keys() const;

  /// What sets one run apart: the values of those keys, and its seed.
  Settings overrides(int64_t run) const;
  int64_t replication(int64_t run) const { return run % replications_; }

 private:
  /// Keys that vary together, each as a list of the same length: a single list or range, the
  /// samples of a design, or the columns of a file.
  using Factor = Settings;

  void add(Factor factor);
  void add_design(const Settings& settings, const std::map<std::string, Range>& ranges);
  void add_rows(const Setting& file);

  std::vector<Factor> factors_;  // the last one changes the fastest
  int64_t seed_ = 1;
  int64_t replications_ = 1;
  int ranks_per_run_ = 1;
  int64_t runs_ = 1;
};

}  // namespace absim::scenario
