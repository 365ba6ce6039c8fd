// Label propagation with limits on size, shared among ranks (Meyerhenke, Sanders and Schulz,
// "Parallel graph partitioning for complex networks", 2017). Each vertex in turn takes the label
// that most of its edges lead to, if that label has room for it. With a label for each vertex at
// first, this finds clusters. With a label for each part, it improves a partition.
#pragma once

#include <span>
#include <vector>

#include "cluster/route.h"
#include "runtime/space/row_numbers.h"
#include "support/large_vector.h"

namespace absim::space {

/// One rank's slice of an undirected graph that is to be cut.
struct LoadedSlice {
  const ir::GraphSlice& graph;
  std::span<const int64_t> loads;         // of the vertices
  std::span<const int32_t> edge_weights;  // empty if all are 1

  int32_t weight(int32_t edge) const { return edge_weights.empty() ? 1 : edge_weights[edge]; }
};

// All that follows is collective.

/// A slice, and as ghosts the other vertices that its edges lead to.
struct SliceWithGhosts : LoadedSlice {
  SliceWithGhosts(const LoadedSlice& slice, const cluster::Communicator& ranks);

  /// Adds the values of the ghosts to those of the slice.
  template <typename T>
  std::vector<T> with_ghosts(const std::vector<T>& values) const {
    const std::vector<T> more = homes.fetch(values);
    std::vector<T> all;
    reserve_large(all, values.size() + more.size());
    all.insert(all.end(), values.begin(), values.end());
    all.insert(all.end(), more.begin(), more.end());
    return all;
  }

  const cluster::Communicator& ranks;
  RowNumbers rows;
  ir::Graph edges;        // between rows
  cluster::Lookup homes;  // of the ghosts
};

/// For each vertex of the slice, some vertex of the graph as its cluster's label. Ranks fill a
/// cluster independently, so it can exceed `most_load`.
std::vector<int32_t> find_clusters(const SliceWithGhosts& slice, int64_t most_load);

/// Moves vertices to cut fewer edges. No move takes a part above its entry of `most_loads`.
void refine_parts(const SliceWithGhosts& slice, std::vector<int32_t>& parts,
                  std::span<const int64_t> most_loads);

/// The weight of the edges between different parts, on all ranks.
int64_t edge_cut(const SliceWithGhosts& slice, std::vector<int32_t> parts);

}  // namespace absim::space
