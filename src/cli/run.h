// One run from the command line.
#pragma once

#include "cli/command_line.h"
#include "session/devices.h"
#include "support/error.h"
#include "support/file_lock.h"

namespace absim::cli {

/// Collective. `lock` comes from `lock_results`. `file_prefix` goes before the names of the
/// model's own files.
ExitCode run_scenario(const CommandLine& line, const FileLock* lock,
                      const cluster::Communicator& ranks, session::RankResources& resources,
                      const std::string& file_prefix = "");

}  // namespace absim::cli
