// The compiled step functions on one device: binds their arguments and launches them.
#pragma once

#include "codegen/program.h"
#include "engine/resident.h"
#include "interpreter/interpreter.h"

namespace absim::engine {

struct Range {
  int32_t begin = 0;
  int32_t end = 0;
};

class StepLauncher {
 public:
  /// The next values of columns, which take effect only when they replace the store's.
  using Results = std::map<int, device::Buffer>;

  StepLauncher(Site& site, const Residents& residents, interpreter::Context& context);

  const analysis::Effects& effects(int step) const { return program_.kernels[step].effects; }

  /// Makes room for a step's results. The launches that follow leave `store` as it is.
  Results begin(int step, Store& store);

  /// With `own_only`, any place of the halo counts as missed.
  void launch(int step, const Store& store, const Results& results, Range rows,
              bool own_only = false, int64_t first_id = 0);

  /// Each of the step's outboxes has room for this many rows.
  int32_t outbox_rows(int step) const { return outbox_rows_[step]; }
  void fit_outboxes(int step, int32_t rows);
  ir::Table read_outbox(int outbox, int32_t rows);

 private:
  void upload_globals();
  void start(int step, numerics::Shared::Launch launch, const Store* store, const Results& results,
             bool own_only);
  device::Buffer buffer_for(const codegen::Argument& argument, int population, const Store& store,
                            const Results& results);

  Site& site_;
  Processor& processor_;
  const Residents& residents_;
  interpreter::Context& context_;
  codegen::Program program_;
  device::Program compiled_;
  device::Buffer globals_;
  std::vector<std::vector<device::Buffer>> outboxes_;
  std::vector<int32_t> outbox_rows_;
  int32_t serial_ = 0;
};

}  // namespace absim::engine
