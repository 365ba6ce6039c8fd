// The whole state of a simulation in an HDF5 file, in a form that does not depend on the ranks.
// docs/checkpoints.md describes the layout.
#pragma once

#include "engine/journal.h"
#include "engine/nursery.h"
#include "results/hdf5_file.h"

namespace absim::engine {

/// The parts of a simulation that change as it runs.
struct State {
  ir::Model& model;  // for its globals
  World& world;
  Nursery& nursery;
  Journal& journal;
  const cluster::Communicator& ranks;
};

void write_state(results::Hdf5File& file, const State& state);

/// Into a world that is still empty, which it then opens.
void read_state(const results::Hdf5File& file, const State& state);

}  // namespace absim::engine
