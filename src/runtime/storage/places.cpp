#include "runtime/storage/places.h"

#include "cluster/ordering.h"
#include "cluster/route.h"

namespace absim::runtime {

void Places::open() {
  owned_ = static_cast<int32_t>(own_count());
  // Lanes that are switched off read the first tile, which must therefore exist.
  store.reserve(std::max(owned_, context_.bindings.space.tile_places()));
  store.resize(owned_);
  store.clear_rows(0, owned_);
}

void Places::set(ir::Table rows) {
  if (context_.is_distributed()) {
    const std::vector<int32_t> owners =
        owners_of(cluster::from_bytes<int32_t>(rows.columns[0].converted(ir::Scalar::Int).bytes()));
    rows = cluster::Route(context_.ranks, owners.size(), [&](size_t row) {
             return owners[row];
           }).send(std::move(rows));
  }
  rows = cluster::sorted_by_id({}, std::move(rows)).rows;
  rows.columns.erase(rows.columns.begin());
  store.write(0, rows);
  mark_all_stale();
}

void Places::mark_all_stale() {
  for (const int column : store.all_columns()) stale_.insert(column);
}

ir::Table Places::collect(int columns) {
  const int64_t length = context_.bindings.space.tile_places();
  ir::Table table;
  ir::Column& ids = table.columns.emplace_back(ir::Scalar::Long, 1, owned_);
  size_t row = 0;
  for (const int32_t tile : own_tiles()) {
    for (int64_t i = 0; i < length; ++i) ids.set(row++, {tile * length + i});
  }
  for (int column = 0; column < columns; ++column)
    table.columns.push_back(store.download(column, owned_));
  return table;
}

}  // namespace absim::runtime
