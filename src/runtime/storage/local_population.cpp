#include "runtime/storage/local_population.h"

#include <algorithm>

#include "runtime/world/memory_budget.h"

namespace absim::runtime {

void RankContext::on_device(const std::string& metric, const std::function<void()>& work) {
  pool.charge(&metrics[metric]);
  work();
  pool.charge(nullptr);
}

void RankContext::on_halo(const std::function<void()>& work) {
  const auto elsewhere = [&] { return ranks.message_counts().wait_seconds + overlapped_seconds; };
  pool.finish();
  const double start = pool.now() - elsewhere();
  work();
  metrics["halo_seconds"] += pool.now() - elsewhere() - start;
}

void RankContext::overlap(const std::function<void()>& work) {
  const double start = pool.now();
  work();
  pool.device().flush();
  overlapped_seconds += pool.now() - start;
}

LocalPopulation::LocalPopulation(RankContext& context, int population)
    : store(context.pool, context.program.populations[population]),
      context_(context),
      id_(population),
      population_(context.program.populations[population]) {}

void LocalPopulation::prepare(const std::set<int>& columns, const cluster::Meanwhile& meanwhile) {
  migrate_and_sort();
  std::vector<int> refreshed;
  for (const int column : columns) {
    if (stale_.erase(column) > 0) refreshed.push_back(column);
  }
  if (refreshed.empty() || !context_.is_distributed()) return;
  context_.on_halo([&] {
    if (!halo_plan_) halo_plan_ = make_halo_plan();
    halo_plan_->refresh(store, refreshed, context_.ranks, [&] { context_.overlap(meanwhile); });
  });
}

void LocalPopulation::set_tiles(const std::vector<int32_t>& first_rows) {
  halo_plan_.reset();
  if (!context_.is_distributed()) return;
  tiles = context_.pool.upload(first_rows);
  wanted = context_.pool.upload(space::TileSet(first_rows.size()));
}

void require_room_for(const RankContext& context, const LocalPopulations& populations,
                      int population, int64_t more, int64_t newborn) {
  auto available = static_cast<double>(context.pool.memory());
  for (int other = 0; other < std::ssize(populations); ++other) {
    if (other != population)
      available -= bytes_needed(context.program.populations[other], populations[other]->owned());
  }
  require_room(context.program.populations[population], populations[population]->owned() + more,
               newborn, static_cast<size_t>(std::max(available, 0.0)));
}

}  // namespace absim::runtime
