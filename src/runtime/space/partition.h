// Cuts the graph of tiles into one part for each rank, with METIS.
#pragma once

#include <span>
#include <vector>

#include "ir/graph.h"

namespace absim::space {

/// The part of each tile. Parts have `loads` in proportion to their `speeds`, and few edges
/// between.
std::vector<int32_t> partition(const ir::Graph& tiles, std::span<const int64_t> loads,
                               std::span<const double> speeds,
                               std::span<const int32_t> edge_weights = {});

/// The same for tiles in a row, of which each part gets a run.
std::vector<int32_t> partition_in_order(std::span<const int64_t> loads,
                                        std::span<const double> speeds);

/// Renumbers parts of equal speed so that as much load as possible stays in its `old` part.
void keep_in_place(std::vector<int32_t>& parts, std::span<const int32_t> old,
                   std::span<const int64_t> loads, std::span<const double> speeds);

/// Here and above, each edge counts as 1 unless there are `edge_weights`. The graph's own weights
/// belong to the model, and say nothing of what an edge costs.
int64_t edge_cut(const ir::Graph& tiles, std::span<const int32_t> parts,
                 std::span<const int32_t> edge_weights = {});

}  // namespace absim::space
