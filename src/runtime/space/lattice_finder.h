// Tells from their positions whether agents form a lattice that is coarse enough to index by.
#pragma once

#include <array>
#include <unordered_map>

#include "cluster/communicator.h"
#include "ir/column.h"

namespace absim::space {

/// Agents form a lattice if they share their coordinates: along all axes together there are no
/// more distinct values than agents. Its spacing is the least gap between two values of one axis.
class LatticeFinder {
 public:
  /// A lattice counts only if a search with `radius` covers at most 49 of its sites.
  LatticeFinder(int dimensions, double radius);

  /// Some of this rank's agents, as a column for each axis.
  void add(std::span<const ir::Column> positions);

  /// Collective. 0 if there is no lattice.
  double spacing(const cluster::Communicator& ranks);

 private:
  void add(int axis, double value);

  int dimensions_;
  double too_fine_;  // a gap of this size or less
  /// The distinct values of each axis. No two fit in one bin, since the bins are `too_fine_` wide.
  std::array<std::unordered_map<double, double>, 3> bins_;
  int64_t agents_ = 0;
  bool is_irregular_ = false;
};

}  // namespace absim::space
