#include "engine/agents.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "space/neighbour_order.h"

namespace absim::engine {

using numerics::Shared;

Agents::Agents(Site& site, int population, std::set<int> halo_columns)
    : Resident(site, population), neighbour_rows_(space::neighbour_rows(site.model, population)) {
  if (!population_.has_position()) return;
  // Ghosts are sorted by position and id, whether or not the model reads those.
  halo_columns.insert(ir::Population::kId);
  for (const int column : tile_axes()) halo_columns.insert(column);
  halo_columns_.assign(halo_columns.begin(), halo_columns.end());
}

Axes Agents::tile_axes() const {
  const int x = population_.position;
  return {x, x + 1, site_.model.space.dimensions == 3 ? x + 2 : x};
}

Axes Agents::index_axes() const {
  const auto column = [&](int axis) {
    return population_.position + site_.model.space.position_axis(axis);
  };
  return {column(0), column(1), column(2)};
}

void Agents::insert(const ir::Table& rows) {
  store.append(rows, store.all_columns(), Shared::OWNED);
  owned_ += static_cast<int32_t>(rows.rows());
  is_settled_ = false;
}

void Agents::insert(const Store& created) {
  store.append(created);
  owned_ += created.rows();
  is_settled_ = false;
}

void Agents::note_removed(int32_t count) {
  owned_ -= count;
  is_settled_ = false;
  // A type that nothing looks for is never sorted, and must shed its dead some other time.
  const int32_t living = owned_ + ghosts_;
  if (store.rows() - living <= living / 2) return;
  site_.on_device("index_seconds", [&] { site_.sorter.compact(store, {owned_, ghosts_}); });
}

void Agents::weigh(const space::Tiling& tiling, std::vector<int64_t>& loads) {
  if (!population_.has_position()) return;
  Processor& processor = site_.processor;
  const device::Buffer counts = processor.upload(std::vector<int32_t>(tiling.count()));
  const auto [x, y, z] = tile_axes();
  processor.over("count_tiles", store.rows(), tiling.lattice().encode(processor.real),
                 store.column(x), store.column(y), store.column(z), store.state(), counts);
  std::ranges::transform(loads, processor.download<int32_t>(counts, loads.size()), loads.begin(),
                         std::plus());
}

void Agents::adopt_halo() {
  const space::Territory& territory = *site_.territory;
  const space::TileSet& held = territory.held(id_);
  std::vector<int32_t> marks(held.size());
  std::ranges::transform(held, marks.begin(), [](uint8_t flag) { return flag - 1; });
  set_tiles(marks);
  const std::vector<uint8_t> roles = territory.roles(id_);
  std::vector<int32_t> foreign = {0};
  for (const uint8_t role : roles)
    foreign.push_back(foreign.back() + (role == Shared::MINE ? 0 : 1));
  roles_ = site_.processor.upload(roles);
  foreign_ = site_.processor.upload(foreign);
  box_ = territory.tiling().bounds(held);
  peers_.clear();
  is_scattered_ = true;
  is_settled_ = false;
}

void Agents::plan_index() {
  index = space::make_index(site_.model.space, neighbour_rows_, box_, owned_ + ghosts_);
}

Shared::Census Agents::lend() {
  if (population_.has_position() && !is_settled_) {
    plan_index();
    fit(starts, (index.cells.cells() + 1) * sizeof(int32_t));
    patterns_.clear();
  }
  return {store.rows(), owned_, is_settled_ ? 1 : 0};
}

void Agents::take_back(const Shared::Census& census) {
  store.resize(census.rows);
  if (census.owned < owned_) note_removed(owned_ - census.owned);
  is_settled_ = census.is_sorted != 0 && store.rows() == census.rows;
}

void Agents::settle() {
  if (is_settled_ || !population_.has_position()) return;

  // How finely the rows are cut affects only speed, so the count before a usual exchange will do.
  plan_index();
  if (site_.is_distributed()) site_.on_halo([&] { arrive(exchange(depart())); });
  if (std::exchange(is_scattered_, false)) plan_index();
  sort();
}

cluster::Messages Agents::exchange(cluster::Messages outgoing) {
  if (is_scattered_) return site_.ranks.exchange(std::move(outgoing));
  for (auto message = outgoing.begin(); message != outgoing.end();) {
    const auto current = message++;
    if (!peers_.contains(current->first)) held_back_.insert(outgoing.extract(current));
  }
  const auto bin_own_agents = [&] {
    site_.on_device("index_seconds",
                    [&] { site_.sorter.count_ahead(store, index.cells, index_axes(), starts); });
  };
  return site_.ranks.exchange_among(peers_, std::move(outgoing),
                                    [&] { site_.overlap(bin_own_agents); });
}

void Agents::meet_new_peers() {
  if (site_.ranks.total(is_holding_back() ? 1 : 0) == 0) return;
  for (const auto& message : held_back_) peers_.insert(message.first);
  const cluster::Messages late = site_.ranks.exchange(std::exchange(held_back_, {}));
  for (const auto& message : late) peers_.insert(message.first);
  arrive(late);
  sort();
}

void Agents::sort() {
  site_.on_device("index_seconds", [&] {
    site_.sorter.sort(store, index.cells, index_axes(), {owned_, ghosts_}, starts);
  });
  ++site_.figures["sorts"];
  is_settled_ = true;
  stale_.clear();
  interiors_.clear();
  patterns_.clear();
  border_.reset();
}

// Halos reach equally far on all ranks, so an agent that no rank could see can see no ghost.
std::array<device::Buffer, 2> Agents::interior_and_rim(const std::set<int>& sought) {
  const space::Territory& territory = *site_.territory;
  std::vector<double> key;
  for (const int other : sought) key.insert(key.end(), {1.0 * other, territory.reach(other)});
  if (interiors_.contains(key)) return interiors_[key];
  std::vector<uint8_t> roles(territory.tiling().count());
  for (const int other : sought) {
    std::ranges::transform(roles, territory.roles(other), roles.begin(), std::bit_or());
  }
  Processor& processor = site_.processor;
  auto& [interior, rim] = interiors_[key];
  fit(interior, store.rows() + Shared::WIDEST);
  fit(rim, store.rows() + Shared::WIDEST);
  const auto [x, y, z] = tile_axes();
  processor.over("split_interior", (store.rows() + Shared::WIDEST - 1) / Shared::WIDEST,
                 store.rows(), territory.tiling().lattice().encode(processor.real), store.column(x),
                 store.column(y), store.column(z), processor.upload(roles), store.state(), interior,
                 rim);
  return interiors_[key];
}

const device::Buffer& Agents::patterns(double radius, int lanes) {
  constexpr size_t kEntryBytes = 2 * sizeof(int32_t);
  if (const auto found = patterns_.find({radius, lanes}); found != patterns_.end())
    return found->second;
  Processor& processor = site_.processor;
  const int32_t vectors = (store.rows() - 1) / lanes + 1;
  const int32_t room = 2 * std::min(store.rows(), INT32_MAX / 4) + 4096;
  const device::Buffer table((size_t{1} + vectors + room) * kEntryBytes);
  processor.fill(table, 0, kEntryBytes);
  const auto [x, y, z] = index_axes();
  // A step that is about to find the halo too thin can do without.
  const bool is_thin = site_.is_distributed() && site_.territory->reach(id_) < radius;
  processor.over("find_patterns", vectors, is_thin ? 0 : store.rows(), lanes,
                 index.encode(processor.real), processor.encode(radius),
                 site_.model.space.dimensions, starts, store.column(x), store.column(y),
                 store.column(z), store.state(), room, table);
  return patterns_[{radius, lanes}] = table;
}

Agents::Listing Agents::list_border(bool moved) {
  Processor& processor = site_.processor;
  const auto [rows, listed_tiles, unused] = site_.sorter.scratch(store.rows());
  const auto [x, y, z] = tile_axes();
  site_.status.reset();
  processor.over("list_border", store.rows(),
                 site_.territory->tiling().lattice().encode(processor.real), store.column(x),
                 store.column(y), store.column(z), store.state(), roles_, foreign_, moved ? 1 : 0,
                 site_.status.buffer(), rows, listed_tiles);
  return {rows, processor.download<int32_t>(listed_tiles, site_.status.listed())};
}

// A message holds the size of its first part, then whole agents for their new owner, then ghosts.
cluster::Messages Agents::depart() {
  const space::Territory& territory = *site_.territory;
  const int self = site_.ranks.rank();
  const Listing listing = list_border(true);
  const auto count = static_cast<int32_t>(listing.tiles.size());
  std::map<int, std::array<std::vector<int32_t>, 2>> shares;
  ghosts_ = 0;
  for (int32_t i = 0; i < count; ++i) {
    const int32_t tile = listing.tiles[i];
    if (territory.owner(tile) != self) {
      shares[territory.owner(tile)][0].push_back(i);
      --owned_;
    }
    for (const int32_t holder : territory.holders(id_, tile)) {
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

void Agents::arrive(const cluster::Messages& messages) {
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

Border Agents::make_border() {
  const space::Territory& territory = *site_.territory;
  const Listing listing = list_border(false);
  const std::vector<int32_t> rows =
      site_.processor.download<int32_t>(listing.rows, listing.tiles.size());
  std::vector<size_t> order(rows.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](size_t i) { return rows[i]; });

  Border::Rows sent;
  Border::Rows received;
  for (const size_t i : order) {
    const int32_t tile = listing.tiles[i];
    if (territory.owner(tile) != site_.ranks.rank()) {
      received[territory.owner(tile)].push_back(rows[i]);
    } else {
      for (const int32_t holder : territory.holders(id_, tile)) sent[holder].push_back(rows[i]);
    }
  }
  return {site_.processor, sent, received};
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

}  // namespace absim::engine
