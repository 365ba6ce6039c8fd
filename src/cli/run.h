// One run, from scenario to result file.
#pragma once

#include "cli/command_line.h"
#include "cluster/cores.h"
#include "support/error.h"
#include "support/file_claim.h"

namespace absim::cli {

/// Collective. `claim` comes from `claim_results`. `file_prefix` goes before the names of the
/// model's own files.
ExitCode run_scenario(const CommandLine& line, const FileClaim* claim,
                      const cluster::Communicator& ranks, const cluster::Cores& cores,
                      const std::string& file_prefix = "");

}  // namespace absim::cli
