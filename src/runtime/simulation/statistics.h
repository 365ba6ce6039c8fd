// The counts, sums and other statistics that sequential steps ask for. All of this is collective.
#pragma once

#include <map>

#include "runtime/world/world.h"

namespace absim::runtime {

class Statistics {
 public:
  Statistics(const ir::Program& program, cluster::Communicator ranks)
      : program_(program), ranks_(std::move(ranks)) {}

  /// `wanted` are the args of its Survey statement.
  void compute(World& world, const ir::Survey& survey, std::span<const ir::Cell> wanted);

  /// Carries out a Reduce statement. Only a quantile communicates.
  ir::Cell read(const ir::Stmt& stmt, std::span<const ir::Cell> args) const;

  /// Of a column of bools or ints.
  int64_t total(World& world, int population, int column) const;

 private:
  Reducing begin(const ir::Statistic& of, ir::Cell wanted) const;
  void keep_values(World& world, int statistic);

  const ir::Program& program_;
  cluster::Communicator ranks_;
  std::map<int, Reducing> latest_;  // by statistic
  std::map<int, std::vector<std::vector<double>>>
      values_;  // this rank's in each group, for quantiles
};

}  // namespace absim::runtime
