#include "runtime/storage/local_population.h"

#include <algorithm>

namespace absim::runtime {

LocalPopulation::LocalPopulation(RankContext& context, int population)
    : store(context.pool, context.program.populations[population]),
      context_(context),
      id_(population),
      population_(context.program.populations[population]),
      versions_{.columns = std::vector<int64_t>(population_.columns.size())} {}

void LocalPopulation::note_written(const std::set<int>& columns) {
  stale_.insert(columns.begin(), columns.end());
  for (const int column : columns) ++versions_.columns[column];
}

void LocalPopulation::note_new_rows() {
  ++versions_.rows;
  id_map_.reset();
  directory_.reset();
}

const device::Buffer& LocalPopulation::id_map() {
  if (!id_map_) context_.on_device("index_seconds", [&] { id_map_ = map_ids(); });
  return id_map_.value();
}

std::vector<int32_t> LocalPopulation::owners_of_ids(std::vector<int64_t> ids) {
  if (!directory_) directory_.emplace(context_.ranks, own_ids());
  return directory_->owners_of(std::move(ids));
}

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

}  // namespace absim::runtime
