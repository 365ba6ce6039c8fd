#include "runtime/stepping/timestep_runner.h"

#include <algorithm>

#include "codegen/timesteps.h"
#include "runtime/storage/local_populations.h"
#include "support/strings.h"

namespace absim::runtime {

using numerics::Shared;

namespace {

/// The host cannot see how far the one kernel has come.
std::string describe_fused(const ir::Program& program) {
  std::vector<std::string> names;
  for (const int step : codegen::fused_steps(program))
    names.push_back("'" + program.steps[step].code.name + "'");
  return "in step function " + join(names, " or ");
}

bool fits_on_chip(const CompiledDevice& compiled, const LocalPopulations& populations) {
  const std::optional<int32_t> most = compiled.source.on_chip_rows;
  return most && compiled.target.on_chip_bytes <= compiled.device.description().local_memory &&
         std::ranges::all_of(populations.all_agents(),
                             [&](const Agents* agents) { return agents->store.rows() <= most; });
}

}  // namespace

StagesRun run_timesteps(RankContext& context, const LocalPopulations& populations,
                        StepLauncher& launcher, Outboxes& outboxes, size_t first, int64_t most) {
  DevicePool& pool = context.pool;
  std::vector<Shared::RowCounts> row_counts;
  std::vector<std::vector<device::Buffer>> spares;
  size_t columns = 0;
  int32_t rows = 0;
  for (const auto& local : populations) {
    row_counts.push_back(local->begin_fused_run());
    rows = std::max(rows, local->store.rows());
    spares.emplace_back();
    for (int column = 0; column < local->store.buffers(); ++column, ++columns)
      spares.back().push_back(local->store.take_spare(column));
  }
  const device::Buffer progress = pool.upload(std::vector<Shared::Progress>(1));
  const device::Buffer counted = pool.upload(row_counts);
  const device::Buffer swapped = pool.upload(std::vector<uint8_t>(columns + 1));
  const std::array scratch = context.sorter.scratch(rows);
  context.status.reset();

  const bool is_on_chip = fits_on_chip(pool.current(), populations);
  const char* name = is_on_chip ? "timesteps_on_chip" : "timesteps";
  const auto kernel = [&](int64_t count) {
    device::Kernel bound = pool.current().steps.kernel(name);
    bound.with(launcher.next_launch(), context.status.buffer(), static_cast<int32_t>(first), count,
               progress, counted, swapped, pool.upload(outboxes.room()), launcher.globals(),
               launcher.constant_tables(), context.own_lines_or_vertices(), scratch[0], scratch[1],
               scratch[2]);
    for (size_t i = 0; i < populations.size(); ++i) {
      bound.with(populations[i]->index.encode(pool.real), populations[i]->starts);
      for (int column = 0; column < std::ssize(spares[i]); ++column)
        bound.with(populations[i]->store.column(column), spares[i][column]);
    }
    for (const int step : codegen::fused_steps(context.program)) {
      for (const int outbox : launcher.effects(step).outboxes) {
        for (const device::Buffer& column : outboxes.empty(step, outbox)) bound.with(column);
      }
    }
    for (const codegen::Argument& array : codegen::fused_edge_arrays(pool.current().source.kernels))
      bound.with(context.graph->buffer(array));
    if (count > 0)
      bound.describe = [&program = context.program] { return describe_fused(program); };
    return bound;
  };
  if (pool.current().launched.insert(name).second) pool.compile_by_launch(kernel(0));
  context.on_device("compute_seconds", [&] { pool.launch(kernel(most), 1, 1); });
  ++context.metrics["fused_launches"];
  if (is_on_chip) ++context.metrics["on_chip_launches"];

  const StepReport report = context.status.read();
  if (report.failed) context.status.throw_fault(context.ranks);
  row_counts = pool.download<Shared::RowCounts>(counted, row_counts.size());
  const std::vector<uint8_t> flags = pool.download<uint8_t>(swapped, columns);
  auto flag = flags.begin();
  for (size_t i = 0; i < populations.size(); ++i) {
    Store& store = populations[i]->store;
    for (int column = 0; column < std::ssize(spares[i]); ++column) {
      *flag++ != 0 ? store.replace(column, spares[i][column])
                   : store.return_spare(column, spares[i][column]);
    }
    populations[i]->end_fused_run(row_counts[i]);
  }

  const Shared::Progress done = pool.download<Shared::Progress>(progress, 1)[0];
  StagesRun stages_run{done.stages, done.agent_steps};
  if (done.has_appended == 0) return stages_run;
  const std::vector<ir::Stage>& schedule = context.program.stages;
  const int last = schedule[(first + done.stages - 1) % schedule.size()].index;
  stages_run.appended.push_back(outboxes.deliver(last, report, report));
  return stages_run;
}

}  // namespace absim::runtime
