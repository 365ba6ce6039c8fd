// The runs that a scenario's [sweep] stands for: every combination of its factors, each replicated.
#pragma once

#include <functional>

#include "scenario/range.h"
#include "support/source.h"

namespace absim::scenario {

bool has_sweep(const Settings& settings);

class Sweep {
 public:
  /// The `model` tells the types of the params.
  Sweep(const Settings& settings, const Source& model);

  int64_t runs() const { return runs_; }
  int ranks_per_run() const { return ranks_per_run_; }

  /// The keys that vary, such as "params.beta".
  std::vector<std::string> keys() const;

  const std::vector<std::string>& notes() const { return notes_; }

  /// What sets one run apart: the values of those keys, and its seed. A value that its row lacks is
  /// left out.
  Settings overrides(int64_t run) const;
  int64_t replication(int64_t run) const { return run % replications_; }

 private:
  /// Keys that vary together, each as a list of the same length: a single list or range, the
  /// samples of a design, or the columns of a file.
  using Factor = Settings;

  void add(Factor factor);
  void add_design(const Settings& settings, const std::map<std::string, Range>& ranges);

  std::vector<Factor> factors_;     // the last one changes the fastest
  std::vector<std::string> notes_;  // about its file of rows
  int64_t seed_ = 1;
  int64_t replications_ = 1;
  int ranks_per_run_ = 1;
  int64_t runs_ = 1;
};

}  // namespace absim::scenario
