#include "runtime/storage/local_population.h"

#include <algorithm>

#include "cluster/ordering.h"
#include "cluster/route.h"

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

int32_t LocalPopulation::write_by_id(std::span<const int> columns, ir::Table rows) {
  const auto ids = [&] { return cluster::from_bytes<int64_t>(rows.columns[0].bytes()); };
  if (context_.is_distributed()) {
    const std::vector<int32_t> owners = owners_of_ids(ids());
    rows = cluster::Route(context_.ranks, owners.size(), [&](size_t row) {
             return owners[row];
           }).send(std::move(rows));
  }
  std::vector<int32_t> targets = cluster::positions_of(ids(), own_ids());
  if (targets.empty()) return 0;
  if (const std::vector<int32_t> own = own_rows(); !own.empty())
    std::ranges::transform(targets, targets.begin(),
                           [&](int32_t position) { return own[position]; });
  rows.columns.erase(rows.columns.begin());
  store.scatter(context_.pool.upload(targets), rows, columns);
  return static_cast<int32_t>(targets.size());
}

void LocalPopulation::update(std::span<const int> columns, ir::Table rows) {
  write_by_id(columns, std::move(rows));
  note_written({columns.begin(), columns.end()});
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
