// From a scenario to the devices and settings of a run, for the command and the C++ API alike.
#pragma once

#include "cluster/cores.h"
#include "runtime/simulation/simulation.h"
#include "scenario/scenario.h"

namespace absim::session {

/// Collective among all ranks of the job, and before any OpenCL call.
cluster::Cores claim_cores(const cluster::Communicator& ranks);

/// Collective. Without a `shape`, each device gets that of its kind.
std::vector<runtime::DeviceChoice> choose_devices(const scenario::Scenario& scenario,
                                                  std::optional<codegen::Shape> shape,
                                                  const cluster::Communicator& ranks,
                                                  const cluster::Cores& cores);

/// Collective.
std::unique_ptr<runtime::DevicePool> open_devices(const scenario::Scenario& scenario,
                                                  const ir::Program& program,
                                                  std::optional<codegen::Shape> shape,
                                                  const cluster::Communicator& ranks,
                                                  const cluster::Cores& cores);

/// `file_prefix` goes before the names of the model's own files.
runtime::Settings engine_settings(const scenario::Scenario& scenario,
                                  const std::string& file_prefix = "");

}  // namespace absim::session
