// The order in which `near` and `on` visit agents: by strip, then along the strip, then by id.
//
// A strip is a band of the space along x. The strips follow from the space, the radii of the
// searches and, for agents that stand still, the lattice that they form. None of those depends on
// the ranks or on how the agents were made, so neither does the order. How a rank cuts its strips
// into cells affects only speed.
#pragma once

#include <set>

#include "ir/space.h"
#include "runtime/space/lattice.h"

namespace absim::space {

struct NeighbourOrder {
  Lattice strips;           // one cell for each
  bool is_lattice = false;  // each line of the agents' lattice has a strip to itself
};

/// `radii` are finite and positive. `lattice_spacing` is 0 unless the agents form a lattice.
NeighbourOrder neighbour_order(const ir::Space& space, const std::set<double>& radii,
                               double lattice_spacing);

/// The part of the strips that lies in `box`, in about as many cells as there are `agents`.
Index make_index(const ir::Space& space, const Lattice& strips, const Box& box, int64_t agents);

/// Makes the cells of a graph's index hold several vertices each, if there are far fewer agents
/// than vertices.
void join_vertices(Index& index, int64_t agents);

}  // namespace absim::space
