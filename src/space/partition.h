// Cuts the graph of tiles into one part for each rank, with METIS.
#pragma once

#include <span>
#include <vector>

#include "ir/graph.h"

namespace absim::space {

/// The part of each tile. Parts have about equal `loads` and few edges between them.
std::vector<int32_t> partition(const ir::Graph& tiles, std::span<const int64_t> loads, int parts);

int64_t edge_cut(const ir::Graph& tiles, std::span<const int32_t> parts);

}  // namespace absim::space
