// Decides which rank steps each vertex of a graph, from all its networks. All of this is
// collective, and values for vertices are in the slices of `Space::vertices`.
#pragma once

#include <span>
#include <vector>

#include "cluster/communicator.h"
#include "ir/space.h"

namespace absim::space {

/// The work of a place or an agent, where following an edge counts as 1.
constexpr int64_t kLoadOfRow = 4;

/// Adds the work of stepping one type of place.
void add_place_loads(const ir::Space& space, std::vector<int64_t>& loads,
                     const cluster::Communicator& ranks);

struct VertexCut {
  std::vector<int32_t> owners;
  int64_t edges = 0;  // between ranks
};

/// As much load as possible stays with its `old` owner, if there are any.
VertexCut partition_vertices(const ir::Space& space, std::vector<int64_t> loads,
                             std::span<const double> speeds, const std::vector<int32_t>* old,
                             const cluster::Communicator& ranks);

/// The partition that the scenario has named.
VertexCut given_partition(const ir::Space& space, const ir::Partition& partition,
                          const cluster::Communicator& ranks);

}  // namespace absim::space
