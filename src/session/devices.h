// From a scenario to the devices of a run.
#pragma once

#include <memory>
#include <optional>

#include "cluster/cores.h"
#include "runtime/kernels/device_pool.h"
#include "scenario/scenario.h"
#include "session/console.h"

namespace absim::session {

/// What one rank keeps from run to run: its share of the node's cores, its devices' contexts, and
/// compiled kernels.
struct RankResources {
  /// Collective among all ranks of the job, and before any OpenCL call.
  explicit RankResources(const cluster::Communicator& ranks);

  cluster::Cores cores;
  std::shared_ptr<device::ModuleCache> modules = std::make_shared<device::ModuleCache>();
};

/// Collective. Without a `shape`, each device gets that of its kind.
std::vector<runtime::DeviceChoice> choose_devices(const scenario::Scenario& scenario,
                                                  std::optional<codegen::Shape> shape,
                                                  const cluster::Communicator& ranks,
                                                  const cluster::Cores& cores);

/// Collective. Compiles the program's kernels.
std::unique_ptr<runtime::DevicePool> open_devices(const scenario::Scenario& scenario,
                                                  const ir::BoundProgram& bound,
                                                  std::optional<codegen::Shape> shape,
                                                  const cluster::Communicator& ranks,
                                                  RankResources& resources, Console& console);

}  // namespace absim::session
