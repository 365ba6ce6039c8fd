// Makes the runs of a sweep. Groups of ranks take them as they come free.
#pragma once

#include "session/session.h"

namespace absim::control {

/// Of the sweep whose single run would write `result_path`.
std::string folder_of_sweep(const std::string& result_path);

/// Collective. The `request` is for the sweep as a whole, and needs no lock. With a `task`, only
/// that run is made, on all the ranks. Throws at the end if any run has failed.
ExitCode run_sweep(const session::Request& request, std::optional<int64_t> task,
                   session::RankResources& resources, const cluster::Communicator& ranks);

}  // namespace absim::control
