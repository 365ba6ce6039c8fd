#include "runtime/stepping/workload.h"

#include <algorithm>

#include "codegen/cost.h"
#include "codegen/timesteps.h"
#include "runtime/device/cache.h"
#include "support/strings.h"

namespace absim::runtime {

namespace {

/// The devices' rates are those of a loop that fills a CPU's vectors, so a step with fewer lanes is
/// slower there.
void add_guesses(const RankContext& context, dispatch::Workload& workload) {
  constexpr double kLanesOfProbe = 8;
  for (size_t device = 0; device < workload.devices.size(); ++device) {
    CompiledDevice& compiled = context.pool.devices()[device];
    const CompiledDevice::Rates rates =
        compiled.why_dropped.empty() ? compiled.measure_rates() : CompiledDevice::Rates{};
    workload.devices[device].seconds_per_launch = rates.seconds_per_launch;
    for (size_t step = 0; step < workload.tasks.size(); ++step) {
      const double idle_lanes =
          compiled.shape == codegen::Shape::Cpu
              ? std::max(kLanesOfProbe / compiled.source.kernels[step].lanes, 1.0)
              : 1;
      workload.tasks[step].guesses.push_back(
          codegen::operations_of(context.program.steps[step].code.body) *
          rates.seconds_per_operation * idle_lanes);
    }
  }
}

/// Names the model, its params, the rank and its devices.
std::string memory_of(const RankContext& context) {
  const codegen::KernelSource& source = context.pool.current().source;
  const std::vector<std::byte> values = source.globals.slots(context.program, context.bindings);
  std::string key =
      fmt::format("{} {} {}\n", context.ranks.rank(), context.ranks.size(), context.pool.cores());
  for (const CompiledDevice& compiled : context.pool.devices())
    key += compiled.describe() + compiled.device.description().driver + "\n";
  key.append(reinterpret_cast<const char*>(values.data()), values.size());
  const std::string folder = device::cache_folder();
  return folder.empty() ? ""
                        : fmt::format("{}/choice-{:016x}", folder,
                                      stable_hash(source.steps, stable_hash(key)));
}

}  // namespace

dispatch::Workload workload_of(const RankContext& context, const dispatch::Settings& settings) {
  const ir::Program& program = context.program;
  DevicePool& pool = context.pool;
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
        dispatch::Task{program.steps[step].code.name, program.steps[step].placement.value_or(0)});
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
    workload.devices.push_back(
        {is_cpu ? device.compute_units : 0, is_cpu || device.shares_host_memory});
  }
  if (settings.policy != "online" || workload.devices.size() == 1 || program.events)
    return workload;
  add_guesses(context, workload);
  if (settings.remembers) workload.memory = memory_of(context);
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
  for (const ir::Step& step : context.program.steps)
    reading.rows.push_back(populations[step.population]->owned());
  return reading;
}

}  // namespace absim::runtime
