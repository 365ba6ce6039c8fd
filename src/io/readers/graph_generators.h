// Random graphs, for models that should run without a file. `degree` is the mean degree aimed at;
// loops and repeated edges are dropped, so the result falls slightly short of it.
#pragma once

#include "ir/graph.h"

namespace absim::readers {

/// Erdős and Rényi: edges between uniformly drawn pairs.
ir::Graph random_graph(int32_t vertices, int32_t degree, uint64_t seed);

/// Watts and Strogatz: a ring lattice with a share of its edges rewired.
ir::Graph small_world(int32_t vertices, int32_t degree, double rewired, uint64_t seed);

/// Barabási and Albert: each new vertex attaches to earlier ones in proportion to their degree.
ir::Graph scale_free(int32_t vertices, int32_t degree, uint64_t seed);

}  // namespace absim::readers
