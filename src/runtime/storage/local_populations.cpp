#include "runtime/storage/local_populations.h"

#include "analysis/effects.h"
#include "runtime/storage/tile_agents.h"
#include "runtime/storage/vertex_agents.h"
#include "runtime/world/memory_budget.h"

namespace absim::runtime {
namespace {

std::set<int> halo_columns(const ir::Program& program, int population) {
  std::set<int> columns;
  for (const ir::Step& step : program.steps)
    columns.merge(analysis::effects_of(program, step).neighbour_reads[population]);
  if (program.conflicts && program.conflicts->population == population)
    columns.insert(program.conflicts->returns);
  return columns;
}

}  // namespace

LocalPopulations::LocalPopulations(RankContext& context) : context_(context) {
  const bool has_vertices = context.program.space.has_vertices();
  for (int population = 0; population < std::ssize(context.program.populations); ++population) {
    if (context.program.populations[population].is_place()) {
      places_[population] =
          (has_vertices ? make_vertex_places : make_tile_places)(context, population);
      all_.push_back(&places(population));
    } else {
      std::set<int> columns = halo_columns(context.program, population);
      if (has_vertices) {
        agents_[population] =
            std::make_unique<VertexAgents>(context, population, std::move(columns));
      } else {
        agents_[population] = std::make_unique<TileAgents>(context, population, std::move(columns));
      }
      all_.push_back(&agents(population));
    }
  }
}

std::vector<Agents*> LocalPopulations::all_agents() const {
  std::vector<Agents*> all;
  for (const auto& entry : agents_) all.push_back(entry.second.get());
  return all;
}

void LocalPopulations::require_room(int population, int64_t more, int64_t newborn) const {
  const std::vector<ir::Population>& types = context_.program.populations;
  auto available = static_cast<double>(context_.pool.memory());
  for (int other = 0; other < std::ssize(all_); ++other) {
    if (other != population) available -= bytes_needed(types[other], all_[other]->owned());
  }
  runtime::require_room(types[population], all_[population]->owned() + more, newborn,
                        static_cast<size_t>(std::max(available, 0.0)));
}

}  // namespace absim::runtime
