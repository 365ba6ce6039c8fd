// The closing words of a run.
#pragma once

#include "io/results/result_file.h"
#include "runtime/simulation/simulation.h"

namespace absim::cli {

/// Collective. The logs of all ranks, as CSV.
std::string decisions_table(const dispatch::Log& log, const cluster::Communicator& ranks);

/// Collective.
std::string summarise(const runtime::Simulation& simulation, const results::RunRecord& run,
                      const std::vector<std::string>& devices, const cluster::Communicator& ranks);

}  // namespace absim::cli
