// The range over which a sweep varies one param, as in `{ from = 0.1, to = 0.5, count = 5 }`.
#pragma once

#include <optional>

#include "scenario/settings.h"

namespace absim::scenario {

constexpr int64_t kMostRuns = 1'000'000;

class Range {
 public:
  /// `keys` are those within the braces. `is_whole` tells whether the param is an int or a long.
  Range(std::string name, Settings keys, bool is_whole);

  /// Whether it has a count or a step. If not, a design must choose its values.
  bool is_stepped() const { return keys_.contains("count") || keys_.contains("step"); }
  std::vector<std::string> steps() const;

  /// For a `fraction` in [0, 1). Each whole number of the range has an equal share of those.
  std::string sample(double fraction) const;

  [[noreturn]] void reject(const std::string& problem) const;

 private:
  double number(const std::string& key) const;
  double between(double low, double high, double fraction) const;
  std::string text_of(double value) const;

  std::string name_;
  Settings keys_;
  bool is_whole_;
  bool is_log_ = false;
  double from_ = 0;
  double to_ = 0;
};

}  // namespace absim::scenario
