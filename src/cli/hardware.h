// The cores and the devices that this rank works with.
#pragma once

#include "cli/command_line.h"
#include "cli/console.h"
#include "cluster/cores.h"
#include "engine/processor.h"

namespace absim::cli {

/// Collective. There is none for --reference.
std::unique_ptr<engine::Processor> open_devices(const CommandLine& line,
                                                const scenario::Scenario& scenario,
                                                const ir::Model& model,
                                                const cluster::Communicator& ranks,
                                                const cluster::Cores& cores, Console& console);

/// Collective.
std::vector<engine::UnitChoice> choose_units(const CommandLine& line,
                                             const scenario::Scenario& scenario,
                                             const cluster::Communicator& ranks,
                                             const cluster::Cores& cores);

/// Collective among all ranks of the job, and before any OpenCL call.
cluster::Cores claim_cores(const cluster::Communicator& ranks);

/// Every rank's text, in order.
std::vector<std::string> gather_texts(const cluster::Communicator& ranks, const std::string& own);

}  // namespace absim::cli
