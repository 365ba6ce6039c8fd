// The summary that a run prints at its end.
#pragma once

#include <utility>
#include <vector>

#include "io/results/result_file.h"
#include "runtime/simulation/simulation.h"

namespace absim::cli {

/// Collective.
std::string summarise(runtime::Simulation& simulation, const results::RunRecord& run,
                      const std::vector<std::string>& devices, const cluster::Communicator& ranks);

/// The size of a graph, and of each network, after its name. None for any other space.
std::vector<std::pair<std::string, std::string>> graph_sizes(const ir::Space& space);

}  // namespace absim::cli
