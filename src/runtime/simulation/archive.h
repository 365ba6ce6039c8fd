// The whole state of a simulation in an HDF5 file, in a form that does not depend on the ranks.
// docs/checkpoints.md describes the layout.
#pragma once

#include "io/results/hdf5_file.h"
#include "runtime/simulation/birth_queue.h"
#include "runtime/simulation/output_log.h"

namespace absim::runtime {

/// The part of an event model's timestep that has been done, while that timestep is paused.
struct PausedInterval {
  double reached = 0;
  OutboxRows records;  // they are numbered once the interval is whole
};

/// The parts of a simulation that change as it runs.
struct State {
  ir::Program& program;  // for its globals
  World& world;
  BirthQueue& births;
  OutputLog& output_log;
  std::optional<PausedInterval>& paused;
  const cluster::Communicator& ranks;
};

void write_state(results::Hdf5File& file, const State& state);

/// Into a world that is still empty, which it then opens.
void read_state(const results::Hdf5File& file, const State& state);

}  // namespace absim::runtime
