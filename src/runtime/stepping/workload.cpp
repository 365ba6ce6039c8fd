#include "runtime/stepping/workload.h"

#include <algorithm>

#include "codegen/timesteps.h"

namespace absim::runtime {

dispatch::Workload workload_of(const ir::Program& program, DevicePool& pool) {
  const std::vector<codegen::StepKernel>& kernels = pool.current().source.kernels;
  std::vector<int> firsts = {0};  // the number of each population's first column
  for (const ir::Population& population : program.populations)
    firsts.push_back(firsts.back() + static_cast<int>(population.columns.size()));
  const auto is_resorted = [&](int population) {
    return std::ranges::any_of(codegen::fused_steps(program), [&](int step) {
      const analysis::Effects& effects = kernels[step].effects;
      return effects.population == population && effects.moves;
    });
  };

  dispatch::Workload workload{.waves = analysis::waves_of(program), .cores = pool.cores()};
  for (size_t step = 0; step < kernels.size(); ++step) {
    const analysis::Effects& effects = kernels[step].effects;
    dispatch::Task& task = workload.tasks.emplace_back(
        dispatch::Task{program.steps[step].code.name, program.steps[step].placement.value_or(0),
                       effects.outboxes.empty() && !effects.removes && !effects.interacts()});
    for (const int column : effects.reads) task.reads.insert(firsts[effects.population] + column);
    for (const int column : effects.writes) task.writes.insert(firsts[effects.population] + column);
    for (const auto& [population, columns] : effects.neighbour_reads) {
      // A sort needs every column where it runs.
      for (int column = firsts[population]; column < firsts[population + 1]; ++column) {
        if (is_resorted(population) || columns.contains(column - firsts[population]))
          task.reads.insert(column);
      }
    }
  }
  for (const CompiledDevice& compiled : pool.devices()) {
    const device::Description& device = compiled.device.description();
    const bool is_cpu = device.kind == "cpu";
    workload.devices.push_back({is_cpu ? device.compute_units : 0, is_cpu});
  }
  return workload;
}

dispatch::Reading read_clock(const RankContext& context, const LocalPopulations& populations) {
  context.pool.finish();
  dispatch::Reading reading{context.pool.now() - context.ranks.message_counts().wait_seconds};
  for (const CompiledDevice& compiled : context.pool.devices()) {
    reading.moving_seconds += compiled.device.received().seconds;
    reading.moved_bytes += compiled.device.received().bytes;
  }
  for (size_t population = 0; population < populations.size(); ++population) {
    const Store& store = populations[population]->store;
    for (int column = 0; column < store.state_column(); ++column)
      reading.column_bytes.push_back(1.0 * store.rows() * store.row_bytes(column));
  }
  return reading;
}

}  // namespace absim::runtime
