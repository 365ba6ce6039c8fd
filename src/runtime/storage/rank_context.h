// What the populations of one rank share.
#pragma once

#include "interpreter/interpreter.h"
#include "runtime/kernels/status.h"
#include "runtime/space/decomposition.h"
#include "runtime/storage/device_graph.h"
#include "runtime/storage/sorter.h"
#include "runtime/world/world.h"

namespace absim::runtime {

struct RankContext {
  RankContext(interpreter::Context& host, const cluster::Communicator& ranks, DevicePool& pool)
      : program(host.program),
        bindings(host.bindings),
        variables(host.variables),
        ranks(ranks),
        pool(pool),
        sorter(pool),
        status(pool) {}

  bool is_distributed() const { return ranks.size() > 1; }

  /// The argument from which kernels learn where this rank's places are.
  device::Buffer own_lines_or_vertices() const {
    return graph ? graph->buffer({codegen::Argument::Kind::OwnLines}) : own_lines;
  }

  /// Adds the time that the device spends on the kernels of `work` to the named metric.
  void on_device(const std::string& metric, const std::function<void()>& work);
  /// The same for the time of a step.
  void on_device(int step, const std::function<void()>& work);
  /// Of the steps, and of what else is not sorting.
  double compute_seconds() const;

  /// Adds the time of `work` to "halo_seconds", less the time that it waits for other ranks.
  void on_halo(const std::function<void()>& work);

  /// Starts `work` on the device while messages travel. Its time does not count as halo time.
  void overlap(const std::function<void()>& work);

  const ir::Program& program;
  const ir::Bindings& bindings;
  ir::Variables& variables;
  cluster::Communicator ranks;
  DevicePool& pool;
  Sorter sorter;
  Status status;
  // Once the world is open, a graph has the first of these and any other space the rest.
  std::unique_ptr<DeviceGraph> graph;
  std::unique_ptr<space::Decomposition> decomposition;
  device::Buffer own_lines;
  device::Buffer line_cuts;
  /// How often agents in tiles have been exchanged. While it stays the same, so do their ranks.
  int64_t migrations = 0;

  Metrics metrics;
  std::vector<double> step_seconds = std::vector<double>(program.steps.size());
  double overlapped_seconds = 0;
};

}  // namespace absim::runtime
