#include "runtime/storage/places.h"

#include <algorithm>

#include "cluster/ordering.h"

namespace absim::runtime {

void Places::add_tile_loads(const space::Tiling& tiling, std::vector<int64_t>& loads) {
  const ir::Space& space = context_.bindings.space;
  for (int32_t tile = 0; tile < tiling.count(); ++tile) {
    if (context_.decomposition->owner(tile) != context_.ranks.rank()) continue;
    // Following an edge costs a fraction of what a place does.
    loads[tile] += space.graph.vertices() > 0 ? 1 + std::ssize(space.graph.adjacent(tile)) / 4
                                              : space.tile_places();
  }
}

void Places::open() {
  owned_ = static_cast<int32_t>(context_.decomposition->own_tiles().size()) *
           context_.bindings.space.tile_places();
  // Lanes that are switched off read the first tile, which must therefore exist.
  store.reserve(std::max(owned_, context_.bindings.space.tile_places()));
  store.resize(owned_);
  store.clear_rows(0, owned_);
}

void Places::reopen(ir::Table collected) {
  const ir::Column ids = collected.columns[0];
  collected = cluster::deal(context_.ranks, std::move(collected), [&](size_t row) {
    return context_.decomposition->owner(
        static_cast<int32_t>(ids.get(row).integer / context_.bindings.space.tile_places()));
  });
  collected = cluster::sorted_by_id({}, std::move(collected)).rows;
  collected.columns.erase(collected.columns.begin());
  open();
  store.write(0, collected);
}

void Places::adopt_halo() {
  const space::Decomposition& decomposition = *context_.decomposition;
  const int32_t length = context_.bindings.space.tile_places();
  int32_t next_own = 0;
  int32_t next_ghost = owned_;
  first_rows_.assign(decomposition.tiling().count(), -1);
  for (int32_t tile = 0; tile < decomposition.tiling().count(); ++tile) {
    if (decomposition.held(id_)[tile] == 0) continue;
    int32_t& next = decomposition.owner(tile) == context_.ranks.rank() ? next_own : next_ghost;
    first_rows_[tile] = next;
    next += length;
  }
  store.resize(std::max(next_ghost, length));
  set_tiles(first_rows_);
  edge_rows_.reset();
  std::vector<int32_t> own_rows = first_rows_;
  std::ranges::replace_if(
      own_rows, [&](int32_t row) { return row >= owned_; }, -1);
  own_tiles_only = context_.pool.upload(own_rows);
  mark_all_stale();
}

const device::Buffer& Places::edge_rows() {
  if (edge_rows_) return *edge_rows_;
  const ir::Graph& graph = context_.bindings.space.graph;
  const std::vector<int32_t>& own = context_.decomposition->own_tiles();
  size_t size = own.size();
  for (const int32_t vertex : own) size += graph.adjacent(vertex).size();
  std::vector<int32_t> rows(size);
  auto next = static_cast<int32_t>(own.size());
  for (size_t row = 0; row < own.size(); ++row) {
    rows[row] = next;
    for (const int32_t other : graph.adjacent(own[row])) rows[next++] = first_rows_[other];
  }
  return edge_rows_.emplace(context_.pool.upload(rows));
}

void Places::mark_all_stale() {
  for (const int column : store.all_columns()) stale_.insert(column);
}

HaloPlan Places::make_halo_plan() {
  const space::Decomposition& decomposition = *context_.decomposition;
  HaloPlan::Rows sent;
  HaloPlan::Rows received;
  for (int32_t tile = 0; tile < decomposition.tiling().count(); ++tile) {
    if (first_rows_[tile] < 0) continue;
    const auto list = [&](std::vector<int32_t>& rows) {
      for (int32_t i = 0; i < context_.bindings.space.tile_places(); ++i)
        rows.push_back(first_rows_[tile] + i);
    };
    if (decomposition.owner(tile) != context_.ranks.rank()) {
      list(received[decomposition.owner(tile)]);
    } else {
      for (const int32_t holder : decomposition.holders(id_, tile)) list(sent[holder]);
    }
  }
  return {context_.pool, sent, received};
}

void Places::set(const std::function<ir::Table(int64_t, int64_t)>& read) {
  const std::vector<int32_t>& own = context_.decomposition->own_tiles();
  const int64_t length = context_.bindings.space.tile_places();
  // The rank's tiles are read in windows, which bounds both the memory and the number of reads.
  constexpr int64_t kWindow = int64_t{1} << 20;
  for (auto first = own.begin(); first != own.end();) {
    const auto last = std::upper_bound(first, own.end(), *first + kWindow / length);
    std::vector<int32_t> rows;
    for (auto tile = first; tile != last; ++tile) {
      for (int64_t i = 0; i < length; ++i)
        rows.push_back(static_cast<int32_t>((*tile - *first) * length + i));
    }
    store.write(first_rows_[*first],
                read(*first * length, (last[-1] - *first + 1) * length).gather(rows));
    first = last;
  }
  mark_all_stale();
}

ir::Table Places::collect(int columns) {
  const int64_t length = context_.bindings.space.tile_places();
  ir::Table table{{ir::Column(ir::Scalar::Long, 1, owned_)}};
  size_t row = 0;
  for (const int32_t tile : context_.decomposition->own_tiles()) {
    for (int64_t i = 0; i < length; ++i) table.columns[0].set(row++, {tile * length + i});
  }
  for (int column = 0; column < columns; ++column)
    table.columns.push_back(store.download(column, owned_));
  return table;
}

}  // namespace absim::runtime
