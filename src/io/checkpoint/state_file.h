// A simulation's State in an HDF5 file, in a form that does not depend on the ranks.
// docs/checkpoints.md describes the layout.
#pragma once

#include "io/results/hdf5_file.h"
#include "runtime/simulation/simulation.h"

namespace absim::checkpoint {

void write_state(results::Hdf5File& file, runtime::Simulation& simulation);

/// Into a simulation that has not been set up.
void read_state(const results::Hdf5File& file, runtime::Simulation& simulation);

/// Only the records that are in memory, which is part of `write_state`.
void write_records(results::Hdf5File& file, runtime::Simulation& simulation);

/// This rank's share of one stream of those. It is empty if the file lacks the stream.
ir::Table read_records(const results::Hdf5File& file, const runtime::Simulation& simulation,
                       int stream);

}  // namespace absim::checkpoint
