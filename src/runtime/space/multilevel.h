// Partitions a large graph in a fraction of the time that METIS takes on it, with no rank holding
// more than its slice. The ranks together merge clusters of vertices until the graph is small.
// METIS cuts that graph on one rank. Then the ranks undo the merges level by level, and improve the
// cut at each. All of this is collective.
#pragma once

#include <span>
#include <vector>

#include "runtime/space/label_propagation.h"

namespace absim::space {

struct Cut {
  std::vector<int32_t> parts;  // of the vertices of this rank's slice
  int64_t edges = 0;           // between parts, on all ranks
};

/// Parts have loads in proportion to their `speeds`. No load may be 0.
Cut partition_slices(const LoadedSlice& slice, std::span<const double> speeds,
                     const cluster::Communicator& ranks);

// For a graph that every rank holds whole. Both are otherwise as `partition`.
std::vector<int32_t> partition_on_first_rank(const ir::Graph& graph, std::span<const int64_t> loads,
                                             std::span<const double> speeds,
                                             const cluster::Communicator& ranks);
std::vector<int32_t> partition_by_slices(const ir::Graph& graph, std::span<const int64_t> loads,
                                         std::span<const double> speeds,
                                         const cluster::Communicator& ranks);

}  // namespace absim::space
