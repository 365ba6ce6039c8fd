// Sets the arguments of the compiled step functions, and launches them on the device in use.
#pragma once

#include "runtime/stepping/outboxes.h"
#include "runtime/storage/interactions.h"
#include "runtime/storage/local_populations.h"

namespace absim::runtime {

struct Range {
  int32_t begin = 0;
  int32_t end = 0;
};

/// Some of a step's rows, and how to launch them.
struct LaunchPart {
  Range rows;
  const Status* status = nullptr;  // by default the RankContext's
  device::Buffer state;            // in place of the store's, to leave agents out
  bool own_only = false;           // any place of the halo counts as missed
  bool deferred = false;
  bool counts = false;
  bool is_marking = false;
  int64_t first_id = 0;
  int share = 0;  // of a step that is split among devices
  // Of handlers, whose rows are events.
  device::Buffer inbox;
  device::Buffer sent;
  device::Buffer saved;
  bool has_batch = false;  // both as in a Launch
  bool restores = false;
  Activity::Describe describe;
};

class StepLauncher {
 public:
  /// The next values of columns, which take effect only when they replace the store's.
  using Results = std::map<int, device::Buffer>;

  /// Collective.
  StepLauncher(RankContext& context, const LocalPopulations& populations,
               Interactions& interactions, Outboxes& outboxes);

  const codegen::StepKernel& kernel(int step) const { return kernels_[step]; }
  const analysis::Effects& effects(int step) const { return kernel(step).effects; }

  /// Makes room for a step's results. The launches that follow leave `store` as it is.
  /// The outboxes of a step that is tallied have been prepared already.
  Results begin(int step, Store& store, bool is_tallied = false);
  void launch(int step, const Store& store, const Results& results, const LaunchPart& part);

  /// Changes with each step that is begun.
  int32_t serial() const { return serial_; }

  // For a kernel that runs many steps.
  numerics::Shared::Launch next_launch();
  const device::Buffer& globals();
  const device::Buffer& constant_tables() const { return constant_tables_; }

 private:
  void start(int step, const Store& store, const Results& results, const LaunchPart& part);
  device::Buffer patterns_for(int step);
  void write_table(size_t table, std::span<std::byte> rows) const;
  device::Buffer buffer_for(const codegen::Argument& argument, int step, const Store& store,
                            const Results& results, const LaunchPart& part);

  RankContext& context_;
  DevicePool& pool_;
  const LocalPopulations& populations_;
  Interactions& interactions_;
  Outboxes& outboxes_;
  // From any device, for what all have in common.
  const std::vector<codegen::StepKernel> kernels_;
  const codegen::GlobalLayout layout_;
  const codegen::GlobalLayout::Placement placement_;
  device::Buffer globals_;
  device::Buffer constant_tables_;
  std::vector<int32_t> rounds_;  // by step, as in a Launch
  int32_t serial_ = 0;
};

}  // namespace absim::runtime
