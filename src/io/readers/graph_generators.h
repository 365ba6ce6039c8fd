// Random graphs, for models that should run without a file. `degree` is the mean degree aimed at;
// loops and repeated edges are dropped later, so the result falls slightly short of it.
//
// Each is collective, and gives this rank's share of the edges. A graph is made from one stream of
// random numbers, in which each rank skips to its own part. So it depends on its seed alone.
#pragma once

#include <cstdint>
#include <vector>

#include "cluster/communicator.h"
#include "ir/graph.h"

namespace absim::readers {

struct Generator {
  int32_t vertices;
  uint64_t seed;
  cluster::Communicator ranks;

  /// Erdős and Rényi: edges between uniformly drawn pairs.
  std::vector<ir::Edge> random_graph(int32_t degree) const;
  /// Watts and Strogatz: a ring lattice with a share of its edges rewired.
  std::vector<ir::Edge> small_world(int32_t degree, double rewired) const;
  /// Barabási and Albert: each new vertex attaches to earlier ones in proportion to their degree.
  std::vector<ir::Edge> scale_free(int32_t degree) const;
  /// An edge from each vertex to a group that is drawn uniformly.
  std::vector<ir::Edge> random_groups(int32_t groups) const;
};

}  // namespace absim::readers
