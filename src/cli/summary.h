// The summary that a run prints at its end.
#pragma once

#include "io/results/result_file.h"
#include "runtime/simulation/simulation.h"

namespace absim::cli {

/// Collective.
std::string summarise(const runtime::Simulation& simulation, const results::RunRecord& run,
                      const std::vector<std::string>& devices, const cluster::Communicator& ranks);

}  // namespace absim::cli
