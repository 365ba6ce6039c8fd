// What absim writes of a run's networks. Both functions are collective.
#pragma once

#include "cluster/communicator.h"
#include "io/results/hdf5_file.h"
#include "ir/space.h"

namespace absim::results {

/// All the networks, in the form that loads fastest.
void write_graph(Hdf5File& file, const ir::Space& space, const cluster::Communicator& ranks);

/// Under /run/networks, as much of them as a report can draw: a small graph whole, and of a large
/// one the vertices that are nearest to the first.
void write_graph_sample(Hdf5File& file, const ir::Space& space, const cluster::Communicator& ranks);

}  // namespace absim::results
