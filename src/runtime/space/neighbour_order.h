// The order in which `near` and `on` visit agents: by row, then along the row, then by id.
//
// The rows follow from the model alone, which is what makes the order the same on any ranks. How a
// rank cuts its rows into cells is its own affair and affects only speed.
#pragma once

#include "ir/program.h"
#include "runtime/space/lattice.h"

namespace absim::space {

/// One cell for each row.
Lattice neighbour_strips(const ir::Program& program, int population);

/// The part of the rows that lies in `box`, in about as many cells as there are `agents`.
Index make_index(const ir::Space& space, const Lattice& rows, const Box& box, int64_t agents);

}  // namespace absim::space
