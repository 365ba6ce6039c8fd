#include "runtime/stepping/time_skewing.h"

#include <algorithm>

#include "runtime/world/memory_budget.h"

namespace absim::runtime {
namespace {

constexpr int64_t kMostLaunches = 16;
constexpr size_t kBandBytes = size_t{1} << 20;     // for each thread
constexpr size_t kBytesInCache = size_t{8} << 20;  // of a rank, which its results then double

bool is_plain_stencil(const ir::Program& program, const ir::Stage& stage,
                      const StepLauncher& launcher, const DevicePool& pool) {
  if (stage.kind != ir::Stage::Kind::Step) return false;
  const analysis::Effects& effects = launcher.effects(stage.index);
  bool looks_elsewhere = effects.has_near || effects.has_on || effects.interacts();
  ir::walk_block(program.steps[stage.index].code.body, [&](const ir::Stmt& stmt) {
    looks_elsewhere |= stmt.locates() && !stmt.is_stencil();
  });
  return program.populations[effects.population].is_place() && !looks_elsewhere &&
         effects.outboxes.empty() && !pool.can_fault(stage.index);
}

}  // namespace

TimeSkewing::TimeSkewing(RankContext& context, const LocalPopulations& populations,
                         StepLauncher& launcher)
    : context_(context), populations_(populations), launcher_(launcher) {
  const ir::Program& program = context.program;
  const ir::Space& space = context.bindings.space;
  DevicePool& pool = context.pool;
  const auto is_plain = [&](const ir::Stage& stage) {
    return is_plain_stencil(program, stage, launcher, pool);
  };
  if (space.kind != ir::Space::Kind::Grid || !std::ranges::all_of(program.stages, is_plain)) return;
  applies_ =
      !context.ranks.any(pool.devices().size() > 1 || pool.current().shape != codegen::Shape::Cpu);
  for (const ir::Stage& stage : program.stages) {
    const auto [x, y, z] = program.steps[stage.index].stencil;
    const bool wraps_within_layers = space.periodic && space.dimensions == 3;
    reach_ = std::max(reach_, z * space.size[1] + (wraps_within_layers ? space.size[1] : y));
  }
  for (const ir::Population& population : program.populations)
    line_bytes_ += population.is_place() ? row_bytes(population.columns) * space.line_length() : 0;
}

StagesRun TimeSkewing::run(size_t first, int64_t most) {
  const int64_t stages = std::ssize(context_.program.stages);
  if (!applies_) return {};
  if (stages_since_partition_ == 0) lines_ = consecutive_lines();
  if (stages_since_partition_++ < stages) return {};
  const auto own_lines = static_cast<int32_t>(context_.decomposition->own_lines().size());
  const space::Tiling& tiling = context_.decomposition->tiling();
  const bool is_large =
      !tiling.slabs && line_bytes_ * tiling.count() > kBytesInCache * context_.ranks.size();
  if (!is_large && !context_.is_distributed()) return {};

  const int32_t timestep = context_.variables.timestep;
  const std::vector<Launch> launches = plan(first, is_large ? std::min(most, kMostLaunches) : 1);
  const auto afterwards = columns();
  for (size_t number = 0; number < launches.size(); ++number) {
    const Launch& planned = launches[number];
    const analysis::Effects& effects = launcher_.effects(planned.step);
    bool is_inner_due = number == 0;
    const auto run_inner_once = [&] {
      if (std::exchange(is_inner_due, false)) run_inner(launches);
      use(planned.columns);
    };
    use(planned.columns);
    for (const auto& [population, read] : effects.neighbour_reads) {
      populations_[population]->prepare(read, [&] {
        context_.metrics["overlapped_launches"] += is_inner_due ? 1 : 0;
        run_inner_once();
      });
    }
    run_inner_once();
    launch(planned, {0, inner(number).begin});
    launch(planned, {inner(number).end, own_lines});
    populations_[effects.population]->note_written(effects.writes);
  }
  use(afterwards);
  context_.variables.timestep = timestep;
  if (is_large) context_.metrics["blocked_launches"] += static_cast<double>(launches.size());

  int64_t rows = 0;
  for (const LocalPopulation* local : populations_) rows += local->owned();
  return {std::ssize(launches), rows * (launches.back().timestep - timestep)};
}

std::vector<TimeSkewing::Launch> TimeSkewing::plan(size_t first, int64_t count) {
  const std::vector<ir::Stage>& schedule = context_.program.stages;
  std::vector<Launch> launches;
  for (size_t stage = first; std::ssize(launches) < count; ++stage) {
    const int step = schedule[stage % schedule.size()].index;
    Store& store = populations_[launcher_.effects(step).population]->store;
    launches.push_back({step,
                        context_.variables.timestep + static_cast<int32_t>(stage / schedule.size()),
                        columns(), launcher_.begin(step, store)});
    for (const auto& [column, next] : launches.back().results) store.replace(column, next);
  }
  return launches;
}

std::vector<std::vector<device::Buffer>> TimeSkewing::columns() const {
  std::vector<std::vector<device::Buffer>> all;
  for (LocalPopulation* local : populations_) all.push_back(local->store.columns());
  return all;
}

void TimeSkewing::use(const std::vector<std::vector<device::Buffer>>& columns) const {
  for (size_t population = 0; population < columns.size(); ++population)
    populations_[population]->store.columns() = columns[population];
}

void TimeSkewing::launch(const Launch& planned, Range lines) const {
  if (lines.begin >= lines.end) return;
  const int32_t length = context_.decomposition->own_width();
  use(planned.columns);
  context_.variables.timestep = planned.timestep;
  launcher_.launch(planned.step, populations_[launcher_.effects(planned.step).population]->store,
                   planned.results, {.rows = {lines.begin * length, lines.end * length}});
}

Range TimeSkewing::consecutive_lines() const {
  if (context_.decomposition->tiling().slabs) return {};  // all of a block's lines need the halo
  const std::vector<int32_t>& tiles = context_.decomposition->own_lines();
  Range longest;
  for (Range run; run.end < std::ssize(tiles);) {
    if (run.end > 0 && tiles[run.end] != tiles[run.end - 1] + 1) run.begin = run.end;
    if (++run.end - run.begin > longest.end - longest.begin) longest = run;
  }
  return longest;
}

Range TimeSkewing::inner(size_t number) const {
  const int64_t margin = static_cast<int64_t>(number + 1) * reach_;
  if (2 * margin >= lines_.end - lines_.begin) return {};
  return {lines_.begin + static_cast<int32_t>(margin), lines_.end - static_cast<int32_t>(margin)};
}

void TimeSkewing::run_inner(const std::vector<Launch>& launches) const {
  const size_t threads = context_.pool.device().description().compute_units;
  const int64_t band =
      launches.size() == 1
          ? lines_.end
          : static_cast<int64_t>(threads * (kBandBytes / std::max<size_t>(line_bytes_, 1) + 1));
  for (int64_t front = lines_.begin; front < lines_.end; front += band) {
    for (size_t number = 0; number < launches.size(); ++number) {
      const Range all = inner(number);
      const auto behind = [&](int64_t line) {
        return static_cast<int32_t>(
            std::clamp<int64_t>(line - static_cast<int64_t>(number) * reach_, all.begin, all.end));
      };
      launch(launches[number], {behind(front), behind(front + band)});
    }
  }
}

}  // namespace absim::runtime
