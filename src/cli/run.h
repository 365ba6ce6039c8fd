// One run from the command line.
#pragma once

#include "cli/command_line.h"
#include "session/devices.h"
#include "support/error.h"
#include "support/file_claim.h"

namespace absim::cli {

/// Collective. `claim` comes from `claim_results`. `file_prefix` goes before the names of the
/// model's own files.
ExitCode run_scenario(const CommandLine& line, const FileClaim* claim,
                      const cluster::Communicator& ranks, session::RankResources& resources,
                      const std::string& file_prefix = "");

}  // namespace absim::cli
