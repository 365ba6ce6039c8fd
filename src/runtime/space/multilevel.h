// Partitions a large graph in a fraction of the time that METIS takes on it. The ranks together
// merge clusters of vertices until the graph is small. METIS cuts that graph on one rank. Then the
// ranks undo the merges level by level, and improve the cut at each.
#pragma once

#include <span>
#include <vector>

#include "cluster/communicator.h"
#include "ir/graph.h"

namespace absim::space {

/// Collective, and otherwise as `partition`, which it runs on the first rank.
std::vector<int32_t> partition_directly(const ir::Graph& graph, std::span<const int64_t> loads,
                                        std::span<const double> speeds,
                                        const cluster::Communicator& ranks);

/// The same by levels, unless the graph is small.
std::vector<int32_t> partition_large(const ir::Graph& graph, std::span<const int64_t> loads,
                                     std::span<const double> speeds,
                                     const cluster::Communicator& ranks);

/// Collective, and otherwise as `edge_cut`.
int64_t shared_edge_cut(const ir::Graph& graph, std::span<const int32_t> parts,
                        const cluster::Communicator& ranks);

}  // namespace absim::space
