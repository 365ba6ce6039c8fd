// The closing words of a run.
#pragma once

#include "engine/simulation.h"
#include "results/result_file.h"

namespace absim::cli {

/// Collective.
std::string summarise(const engine::Simulation& simulation, const results::RunRecord& run,
                      const cluster::Communicator& ranks);

}  // namespace absim::cli
