// One run, from scenario to result file.
#pragma once

#include "cli/command_line.h"
#include "cluster/cores.h"
#include "support/error.h"

namespace absim::cli {

/// Collective. `file_prefix` goes before the names of the model's own files.
ExitCode run_scenario(const CommandLine& line, const cluster::Communicator& ranks,
                      const cluster::Cores& cores, const std::string& file_prefix = "");

}  // namespace absim::cli
