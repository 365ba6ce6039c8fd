// Label propagation with limits on size, shared among ranks (Meyerhenke, Sanders and Schulz,
// "Parallel graph partitioning for complex networks", 2017). Each vertex in turn takes the label
// that most of its edges lead to, if that label has room for it. With a label for each vertex at
// first, this finds clusters. With a label for each part, it improves a partition.
#pragma once

#include <span>
#include <vector>

#include "cluster/communicator.h"
#include "ir/graph.h"

namespace absim::space {

struct LoadedGraph {
  const ir::Graph& graph;
  std::span<const int64_t> loads;         // of the vertices
  std::span<const int32_t> edge_weights;  // empty if all are 1

  int32_t weight(int32_t edge) const { return edge_weights.empty() ? 1 : edge_weights[edge]; }
};

/// The consecutive vertices that this rank works on. All ranks get about equally many edges.
std::pair<int32_t, int32_t> own_slice(const ir::Graph& graph, const cluster::Communicator& ranks);

// Both are collective. Every rank has the whole graph, and gets the same result.

/// A label for each vertex. Ranks fill a cluster independently, so it can exceed `most_load`.
std::vector<int32_t> find_clusters(const LoadedGraph& loaded, int64_t most_load,
                                   const cluster::Communicator& ranks);

/// Moves vertices to cut fewer edges. No move takes a part above its entry of `most_loads`.
void refine_parts(const LoadedGraph& loaded, std::vector<int32_t>& parts,
                  std::span<const int64_t> most_loads, const cluster::Communicator& ranks);

}  // namespace absim::space
