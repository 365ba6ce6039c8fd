#include "runtime/storage/agents.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "runtime/space/neighbour_order.h"

namespace absim::runtime {

using numerics::Shared;

Agents::Agents(RankContext& context, int population, std::set<int> halo_columns)
    : LocalPopulation(context, population) {
  if (!population_.has_position()) return;
  // Ghosts are sorted by position and id, whether or not the model reads those.
  halo_columns.insert(ir::Population::kId);
  for (const int column : tile_axes()) halo_columns.insert(column);
  halo_columns_.assign(halo_columns.begin(), halo_columns.end());
}

Axes Agents::tile_axes() const {
  const int x = population_.position;
  return {x, x + 1, context_.bindings.space.dimensions == 3 ? x + 2 : x};
}

Axes Agents::index_axes() const {
  const auto column = [&](int axis) {
    return population_.position + context_.bindings.space.position_axis(axis);
  };
  return {column(0), column(1), column(2)};
}

void Agents::insert(const ir::Table& rows) {
  store.append(rows, store.all_columns(), Shared::OWNED);
  owned_ += static_cast<int32_t>(rows.rows());
  is_sorted_ = false;
}

void Agents::insert(const Store& created) {
  store.append(created);
  owned_ += created.rows();
  is_sorted_ = false;
}

void Agents::note_removed(int32_t count) {
  owned_ -= count;
  is_sorted_ = false;
  // Dead rows usually go at the next sort. A type that nothing searches is never sorted, so they
  // are removed here once they are many.
  const int32_t living = owned_ + ghosts_;
  if (store.rows() - living <= living / 2) return;
  context_.on_device("index_seconds", [&] { context_.sorter.compact(store, {owned_, ghosts_}); });
}

void Agents::add_tile_loads(const space::Tiling& tiling, std::vector<int64_t>& loads) {
  if (!population_.has_position()) return;
  DevicePool& pool = context_.pool;
  const device::Buffer counts = pool.upload(std::vector<int32_t>(tiling.count()));
  const auto [x, y, z] = tile_axes();
  pool.over("count_tiles", store.rows(), tiling.lattice().encode(pool.real), store.column(x),
            store.column(y), store.column(z), store.state(), counts);
  std::ranges::transform(loads, pool.download<int32_t>(counts, loads.size()), loads.begin(),
                         std::plus());
}

void Agents::adopt_halo() {
  const space::Decomposition& decomposition = *context_.decomposition;
  const space::TileSet& held = decomposition.held(id_);
  std::vector<int32_t> marks(held.size());
  std::ranges::transform(held, marks.begin(), [](uint8_t flag) { return flag - 1; });
  set_tiles(marks);
  const std::vector<uint8_t> roles = decomposition.roles(id_);
  std::vector<int32_t> foreign = {0};
  for (const uint8_t role : roles)
    foreign.push_back(foreign.back() + (role == Shared::MINE ? 0 : 1));
  roles_ = context_.pool.upload(roles);
  foreign_ = context_.pool.upload(foreign);
  box_ = decomposition.tiling().bounds(held);
  peers_.clear();
  has_distant_migrants_ = true;
  is_sorted_ = false;
}

void Agents::plan_index() {
  index = space::make_index(context_.bindings.space, order_.strips, box_, owned_ + ghosts_);
}

Shared::RowCounts Agents::begin_fused_run() {
  if (population_.has_position() && !is_sorted_) {
    plan_index();
    fit(starts, (index.cells.cells() + 1) * sizeof(int32_t));
    patterns_.clear();
  }
  return {store.rows(), owned_, is_sorted_ ? 1 : 0};
}

void Agents::end_fused_run(const Shared::RowCounts& row_counts) {
  store.resize(row_counts.rows);
  if (row_counts.owned < owned_) note_removed(owned_ - row_counts.owned);
  is_sorted_ = row_counts.is_sorted != 0 && store.rows() == row_counts.rows;
}

void Agents::migrate_and_sort() {
  if (is_sorted_ || !population_.has_position()) return;

  // The number of cells affects only speed, so it can be planned from the count of agents before
  // the exchange. Only an exchange among all ranks changes that count much.
  plan_index();
  if (context_.is_distributed())
    context_.on_halo([&] { unpack_migrants(exchange(pack_migrants())); });
  if (std::exchange(has_distant_migrants_, false)) plan_index();
  sort();
}

cluster::Messages Agents::exchange(cluster::Messages outgoing) {
  if (has_distant_migrants_) return context_.ranks.exchange(std::move(outgoing));
  for (auto message = outgoing.begin(); message != outgoing.end();) {
    const auto current = message++;
    if (!peers_.contains(current->first)) undelivered_.insert(outgoing.extract(current));
  }
  const auto bin_own_agents = [&] {
    context_.on_device("index_seconds", [&] {
      context_.sorter.count_ahead(store, index.cells, index_axes(), starts);
    });
  };
  return context_.ranks.exchange_among(peers_, std::move(outgoing),
                                       [&] { context_.overlap(bin_own_agents); });
}

void Agents::connect_new_peers() {
  if (context_.ranks.total(has_undelivered() ? 1 : 0) == 0) return;
  for (const auto& message : undelivered_) peers_.insert(message.first);
  const cluster::Messages late = context_.ranks.exchange(std::exchange(undelivered_, {}));
  for (const auto& message : late) peers_.insert(message.first);
  unpack_migrants(late);
  sort();
}

void Agents::sort() {
  context_.on_device("index_seconds", [&] {
    context_.sorter.sort(store, index.cells, index_axes(), {owned_, ghosts_}, starts);
  });
  ++context_.metrics["sorts"];
  is_sorted_ = true;
  stale_.clear();
  interiors_.clear();
  patterns_.clear();
  halo_plan_.reset();
}

// Halos reach equally far on all ranks. So if an agent's tile is in no other rank's halo, no ghost
// is within its own reach.
std::array<device::Buffer, 2> Agents::interior_and_boundary(const std::set<int>& sought) {
  const space::Decomposition& decomposition = *context_.decomposition;
  std::vector<double> key;
  for (const int other : sought) key.insert(key.end(), {1.0 * other, decomposition.reach(other)});
  if (interiors_.contains(key)) return interiors_[key];
  std::vector<uint8_t> roles(decomposition.tiling().count());
  for (const int other : sought) {
    std::ranges::transform(roles, decomposition.roles(other), roles.begin(), std::bit_or());
  }
  DevicePool& pool = context_.pool;
  auto& [interior, boundary] = interiors_[key];
  fit(interior, store.rows() + Shared::WIDEST);
  fit(boundary, store.rows() + Shared::WIDEST);
  const auto [x, y, z] = tile_axes();
  pool.over("split_interior", (store.rows() + Shared::WIDEST - 1) / Shared::WIDEST, store.rows(),
            decomposition.tiling().lattice().encode(pool.real), store.column(x), store.column(y),
            store.column(z), pool.upload(roles), store.state(), interior, boundary);
  return interiors_[key];
}

const device::Buffer& Agents::patterns(double radius, int lanes) {
  constexpr size_t kEntryBytes = 2 * sizeof(int32_t);
  if (const auto found = patterns_.find({radius, lanes}); found != patterns_.end())
    return found->second;
  DevicePool& pool = context_.pool;
  const int32_t vectors = (store.rows() - 1) / lanes + 1;
  const int32_t room = 2 * std::min(store.rows(), INT32_MAX / 4) + 4096;
  const device::Buffer table((size_t{1} + vectors + room) * kEntryBytes);
  pool.fill(table, 0, kEntryBytes);
  const auto [x, y, z] = index_axes();
  // Patterns are left empty where they would be useless: off a lattice, or if the step is about
  // to find the halo too thin.
  const bool is_thin = context_.is_distributed() && context_.decomposition->reach(id_) < radius;
  pool.over("find_patterns", vectors, is_thin || !order_.is_lattice ? 0 : store.rows(), lanes,
            index.encode(pool.real), pool.encode(radius), context_.bindings.space.dimensions,
            starts, store.column(x), store.column(y), store.column(z), store.state(), room, table);
  return patterns_[{radius, lanes}] = table;
}

Agents::Listing Agents::list_boundary(bool moved) {
  DevicePool& pool = context_.pool;
  const auto [rows, listed_tiles, unused] = context_.sorter.scratch(store.rows());
  const auto [x, y, z] = tile_axes();
  context_.status.reset();
  pool.over("list_boundary", store.rows(),
            context_.decomposition->tiling().lattice().encode(pool.real), store.column(x),
            store.column(y), store.column(z), store.state(), roles_, foreign_, moved ? 1 : 0,
            context_.status.buffer(), rows, listed_tiles);
  return {rows, pool.download<int32_t>(listed_tiles, context_.status.listed())};
}

// A message holds the size of its first part, then whole agents for their new owner, then ghosts.
cluster::Messages Agents::pack_migrants() {
  const space::Decomposition& decomposition = *context_.decomposition;
  const int self = context_.ranks.rank();
  const Listing listing = list_boundary(true);
  const auto count = static_cast<int32_t>(listing.tiles.size());
  std::map<int, std::array<std::vector<int32_t>, 2>> shares;
  ghosts_ = 0;
  for (int32_t i = 0; i < count; ++i) {
    const int32_t tile = listing.tiles[i];
    if (decomposition.owner(tile) != self) {
      shares[decomposition.owner(tile)][0].push_back(i);
      --owned_;
    }
    for (const int32_t holder : decomposition.holders(id_, tile)) {
      if (holder != self) shares[holder][1].push_back(i);
      if (holder == self) ++ghosts_;
    }
  }

  const ir::Table listed = store.gather(listing.rows, count, store.all_columns());
  cluster::Messages messages;
  for (const auto& [rank, share] : shares) {
    ir::Table ghosts;
    for (const int column : halo_columns_)
      ghosts.columns.push_back(listed.columns[column].gather(share[1]));
    const cluster::Bytes whole = listed.gather(share[0]).pack();
    cluster::Bytes& message = messages[rank] =
        cluster::to_bytes(std::vector<uint64_t>{whole.size()});
    for (const cluster::Bytes& part : {whole, ghosts.pack()})
      message.insert(message.end(), part.begin(), part.end());
  }
  return messages;
}

void Agents::unpack_migrants(const cluster::Messages& messages) {
  ir::Table whole = store.empty_table(store.all_columns());
  ir::Table ghosts = store.empty_table(halo_columns_);
  for (const auto& entry : messages) {
    const std::span message(entry.second);
    const uint64_t size = cluster::from_bytes<uint64_t>(message.first(sizeof(uint64_t)))[0];
    whole.append_packed(message.subspan(sizeof size, size));
    ghosts.append_packed(message.subspan(sizeof size + size));
  }
  insert(whole);
  store.append(ghosts, halo_columns_, Shared::GHOST);
  ghosts_ += static_cast<int32_t>(ghosts.rows());
}

HaloPlan Agents::make_halo_plan() {
  const space::Decomposition& decomposition = *context_.decomposition;
  const Listing listing = list_boundary(false);
  const std::vector<int32_t> rows =
      context_.pool.download<int32_t>(listing.rows, listing.tiles.size());
  std::vector<size_t> order(rows.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](size_t i) { return rows[i]; });

  HaloPlan::Rows sent;
  HaloPlan::Rows received;
  for (const size_t i : order) {
    const int32_t tile = listing.tiles[i];
    if (decomposition.owner(tile) != context_.ranks.rank()) {
      received[decomposition.owner(tile)].push_back(rows[i]);
    } else {
      for (const int32_t holder : decomposition.holders(id_, tile)) sent[holder].push_back(rows[i]);
    }
  }
  return {context_.pool, sent, received};
}

ir::Table Agents::collect(int columns) {
  std::vector<int32_t> own;
  if (owned_ < store.rows()) {
    const ir::Column states = store.download(store.state_column(), store.rows());
    own.reserve(owned_);
    for (int32_t row = 0; row < store.rows(); ++row) {
      if (states.get(row).integer == Shared::OWNED) own.push_back(row);
    }
  }
  ir::Table table;
  for (int column = 0; column < columns; ++column) {
    ir::Column values = store.download(column, store.rows());
    table.columns.push_back(owned_ < store.rows() ? values.gather(own) : std::move(values));
  }
  return table;
}

}  // namespace absim::runtime
