#include "runtime/storage/places.h"

#include <algorithm>
#include "cluster/ordering.h"
#include "cluster/route.h"
#include "runtime/storage/id_map.h"

namespace absim::runtime {

void Places::open() {
  owned_ = static_cast<int32_t>(own_count());
  // Lanes that are switched off read the first line, which must therefore exist.
  store.reserve(std::max(owned_, context_.bindings.space.line_length()));
  store.resize(owned_);
  store.clear_rows(0, owned_);
  note_new_rows();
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
  note_new_rows();
  ++versions_.members;
  mark_all_stale();
}

// A step that is about to fault may ask for a place that does not exist. Any rank can say so.
std::vector<int32_t> Places::owners_of_ids(std::vector<int64_t> ids) {
  for (int64_t& id : ids) id = std::clamp<int64_t>(id, 0, context_.bindings.space.places() - 1);
  return owners_of({ids.begin(), ids.end()});
}

void Places::mark_all_stale() {
  for (const int column : store.all_columns()) stale_.insert(column);
}

device::Buffer Places::map_ids() { return make_id_map(context_.pool, own_ids()); }

ir::Table Places::collect(int columns) {
  ir::Table table;
  table.columns.push_back(ir::column_of(ir::Scalar::Long, own_ids()));
  for (int column = 0; column < columns; ++column)
    table.columns.push_back(store.download(column, owned_));
  return table;
}

}  // namespace absim::runtime
