// The whole state of a simulation in an HDF5 file, in a form that does not depend on the ranks.
// docs/checkpoints.md describes the layout.
#pragma once

#include "engine/journal.h"
#include "engine/nursery.h"
#include "results/hdf5_file.h"

namespace absim::engine {

/// The part of an event model's timestep that has been done, while that timestep is paused.
struct PausedInterval {
  double reached = 0;
  Mail records;  // they are numbered once the interval is whole
};

/// The parts of a simulation that change as it runs.
struct State {
  ir::Model& model;  // for its globals
  World& world;
  Nursery& nursery;
  Journal& journal;
  std::optional<PausedInterval>& paused;
  const cluster::Communicator& ranks;
};

void write_state(results::Hdf5File& file, const State& state);

/// Into a world that is still empty, which it then opens.
void read_state(const results::Hdf5File& file, const State& state);

}  // namespace absim::engine
