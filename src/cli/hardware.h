// The cores and the device that this rank works with.
#pragma once

#include "cli/command_line.h"
#include "cli/console.h"
#include "cluster/cores.h"
#include "engine/processor.h"

namespace absim::cli {

struct Hardware {
  std::unique_ptr<engine::Processor> processor;  // none for --reference
  std::string description = "the interpreter";
};

/// Collective.
Hardware open_hardware(const CommandLine& line, const scenario::Scenario& scenario,
                       const cluster::Communicator& ranks, const cluster::Cores& cores,
                       Console& console);

/// Collective among all ranks of the job, and before any OpenCL call.
cluster::Cores claim_cores(const cluster::Communicator& ranks);

/// Every rank's text, in order.
std::vector<std::string> gather_texts(const cluster::Communicator& ranks, const std::string& own);

}  // namespace absim::cli
