#include "runtime/stepping/distribution.h"

#include <bit>
#include <cmath>
#include <numeric>

#include "cluster/metrics.h"
#include "runtime/space/vertex_partition.h"
#include "support/large_vector.h"

namespace absim::runtime {
namespace {

constexpr double kLoadsInSecond = 1e12;

std::vector<int64_t> loads_of(const LocalPopulations& populations, size_t count) {
  std::vector<int64_t> loads = large_vector<int64_t>(count);
  for (const auto& local : populations) local->add_loads(loads);
  return loads;
}

void scale(int64_t& load, double factor) {
  load = static_cast<int64_t>(static_cast<double>(load) * factor);
}

/// A type weighs as much as its steps have taken. Until they have run, an agent is guessed to cost
/// as much as several places, since it must be sorted and looks around by itself.
std::vector<int64_t> weighted_loads(RankContext& context, const LocalPopulations& populations) {
  constexpr double kPlacesForAgent = 8;
  std::vector<double> seconds(populations.size());
  for (size_t step = 0; step < context.step_seconds.size(); ++step)
    seconds[context.program.steps[step].population] +=
        context.program.steps[step].creates ? 0 : context.step_seconds[step];
  const double all_seconds = std::reduce(seconds.begin(), seconds.end());
  const bool is_measured = all_seconds > 0 && !context.program.events;

  std::vector<int64_t> loads(context.decomposition->tiling().count());
  for (size_t population = 0; population < populations.size(); ++population) {
    std::vector<int64_t> own(loads.size());
    populations[population]->add_loads(own);
    const double guess = context.program.populations[population].is_place() ? 1 : kPlacesForAgent;
    const double weight = is_measured ? kLoadsInSecond * seconds[population] / all_seconds /
                                            std::reduce(own.begin(), own.end(), 1.0)
                                      : guess;
    for (size_t tile = 0; tile < loads.size(); ++tile)
      loads[tile] += std::llround(weight * static_cast<double>(own[tile]));
  }
  return loads;
}

/// Returns the edges that it cuts.
int64_t partition_tiles(RankContext& context, const LocalPopulations& populations,
                        std::span<const double> speeds, double work) {
  if (!context.decomposition) {
    context.decomposition = std::make_unique<space::Decomposition>(
        space::Tiling(context.bindings.space, context.variables.globals, context.ranks.size(),
                      context.pool.slabs()),
        context.ranks, context.program.populations);
    // The loads are counted in the tiles as they are before the partition.
    context.line_cuts = context.pool.upload(context.decomposition->line_cuts());
  }
  space::Decomposition& decomposition = *context.decomposition;
  std::vector<int64_t> loads;
  if (context.is_distributed()) loads = weighted_loads(context, populations);
  if (work > 0) {
    const double factor = work / std::accumulate(loads.begin(), loads.end(), 1.0);
    for (int64_t& load : loads) scale(load, factor);
  } else if (context.ranks.is_root() && !context.bindings.space.loads.empty()) {
    loads = context.bindings.space.loads;
  }
  decomposition.partition_tiles(std::move(loads), speeds);
  std::vector<int32_t> own = decomposition.own_lines();
  own.resize(own.size() + numerics::Shared::WIDEST);
  context.own_lines = context.pool.upload(own);
  context.line_cuts = context.pool.upload(decomposition.line_cuts());
  return decomposition.edge_cut();
}

space::VertexCut cut_graph(RankContext& context, const LocalPopulations& populations,
                           std::span<const double> speeds, double work) {
  const ir::Space& space = context.bindings.space;
  if (!context.is_distributed()) return {};
  if (!context.graph && space.partition)
    return space::given_partition(space, *space.partition, context.ranks);
  std::vector<int64_t> loads = loads_of(populations, space.vertices.slices.size());
  if (!context.graph)
    return space::partition_vertices(space, std::move(loads), speeds, nullptr, context.ranks);

  const std::vector<int32_t> owners = context.graph->part().owners_of_slice();
  context.graph.reset();
  std::vector<int64_t> totals(context.ranks.size());
  for (size_t row = 0; row < loads.size(); ++row) totals[owners[row]] += loads[row];
  context.ranks.sum(totals);
  const std::vector<double> works = cluster::of_all_ranks(context.ranks, work);
  for (size_t row = 0; row < loads.size(); ++row)
    scale(loads[row], works[owners[row]] / static_cast<double>(totals[owners[row]] + 1));
  return space::partition_vertices(space, std::move(loads), speeds, &owners, context.ranks);
}

/// The kernel has rounded the reach up, which turns infinity into NaN.
std::optional<double> missed_reach(const StepReport& worst, int population) {
  const int32_t bits = worst.reaches[population];
  if (bits == 0) return std::nullopt;
  if (bits > std::bit_cast<int32_t>(INFINITY)) return INFINITY;
  return bits == 1 ? 0 : std::bit_cast<float>(bits);
}

bool grow_halo_of_graph(RankContext& context, const LocalPopulations& populations,
                        const StepReport& worst, int attempt) {
  double widest = -1;
  for (int population = 0; population < std::ssize(populations); ++population) {
    const std::optional<double> reach = missed_reach(worst, population);
    if (!reach) continue;
    // A radius that has grown once is likely to grow again, so the halo gets some room to spare.
    double& held = populations[population]->index.reach;
    held = std::ceil(std::max(*reach, 1.25 * held));
    // An agent may stand anywhere between its vertex's number and the next.
    widest = std::max(widest, held > 0 ? held + 1 : 0);
  }
  if (!context.graph->grow(widest, attempt) && widest < 0) return false;
  for (const auto& local : populations) local->adopt_halo();
  return true;
}

}  // namespace

void partition_space(RankContext& context, const LocalPopulations& populations,
                     std::span<const double> speeds, double seconds) {
  const double work = kLoadsInSecond * seconds * speeds[context.ranks.rank()];
  if (!context.bindings.space.has_vertices()) {
    context.metrics["edge_cut"] =
        static_cast<double>(partition_tiles(context, populations, speeds, work));
    return;
  }
  space::VertexCut cut = cut_graph(context, populations, speeds, work);
  context.metrics["edge_cut"] = static_cast<double>(cut.edges);
  context.graph = std::make_unique<DeviceGraph>(context.pool, context.ranks, std::move(cut.owners));
  for (const auto& local : populations) local->index.reach = -1;
  release_freed_memory();
}

bool grow_halos(RankContext& context, const LocalPopulations& populations,
                const analysis::Effects& effects, const StepReport& worst, int attempt) {
  if (context.graph) return grow_halo_of_graph(context, populations, worst, attempt);
  bool has_grown = false;
  space::Decomposition& decomposition = *context.decomposition;
  for (const auto& entry : effects.neighbour_reads) {
    LocalPopulation& local = *populations[entry.first];
    const space::Miss miss{
        missed_reach(worst, entry.first),
        context.pool.download<uint8_t>(local.wanted, decomposition.tiling().count())};
    if (decomposition.grow(entry.first, miss, attempt)) {
      local.adopt_halo();
      has_grown = true;
    } else {
      context.pool.fill(local.wanted, 0, miss.tiles.size());
    }
    local.index.reach = decomposition.reach(entry.first);
  }
  return has_grown;
}

}  // namespace absim::runtime
