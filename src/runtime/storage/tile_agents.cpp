#include "runtime/storage/tile_agents.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "runtime/space/neighbour_order.h"

namespace absim::runtime {

using numerics::Shared;

void TileAgents::add_loads(std::vector<int64_t>& loads) {
  if (!population_.has_position()) return;
  const space::Tiling& tiling = context_.decomposition->tiling();
  DevicePool& pool = context_.pool;
  const device::Buffer counts = pool.upload(std::vector<int32_t>(tiling.count()));
  const auto [x, y, z] = tile_axes();
  pool.over("count_tiles", store.rows(), tiling.lattice().encode(pool.real), context_.line_cuts,
            store.column(x), store.column(y), store.column(z), store.state(), counts);
  std::ranges::transform(loads, pool.download<int32_t>(counts, loads.size()), loads.begin(),
                         std::plus());
}

void TileAgents::adopt_halo() {
  const space::Decomposition& decomposition = *context_.decomposition;
  const space::TileSet& held = decomposition.held(id_);
  std::vector<int32_t> marks(held.size());
  std::ranges::transform(held, marks.begin(), [](uint8_t flag) { return flag - 1; });
  set_tiles(marks);
  const std::vector<uint8_t>& roles = decomposition.roles(id_);
  std::vector<int32_t> foreign = {0};
  for (const uint8_t role : roles)
    foreign.push_back(foreign.back() + (role == Shared::MINE ? 0 : 1));
  roles_ = context_.pool.upload(roles);
  foreign_ = context_.pool.upload(foreign);
  box_ = decomposition.tiling().bounds(held);
  index.reach = decomposition.reach(id_);
  peers_.clear();
  has_distant_migrants_ = true;
  is_sorted_ = false;
}

cluster::Messages TileAgents::exchange(cluster::Messages outgoing) {
  if (has_distant_migrants_) return context_.ranks.exchange(std::move(outgoing));
  peers_.insert(context_.decomposition->neighbours().begin(),
                context_.decomposition->neighbours().end());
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

void TileAgents::connect_new_peers() {
  if (context_.ranks.total(has_undelivered() ? 1 : 0) == 0) return;
  for (const auto& message : undelivered_) peers_.insert(message.first);
  const cluster::Messages late = context_.ranks.exchange(std::exchange(undelivered_, {}));
  for (const auto& message : late) peers_.insert(message.first);
  unpack_migrants(late);
  sort();
}

void TileAgents::sort() {
  interiors_.clear();
  Agents::sort();
}

// Halos reach equally far on all ranks. So if an agent's tile is in no other rank's halo, no ghost
// is within its own reach.
std::array<device::Buffer, 2> TileAgents::interior_and_boundary(const std::set<int>& sought) {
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
            decomposition.tiling().lattice().encode(pool.real), context_.line_cuts, store.column(x),
            store.column(y), store.column(z), pool.upload(roles), store.state(), interior,
            boundary);
  return interiors_[key];
}

TileAgents::Listing TileAgents::list_boundary(bool moved) {
  DevicePool& pool = context_.pool;
  const auto [rows, listed_tiles, unused] = context_.sorter.scratch(store.rows());
  const auto [x, y, z] = tile_axes();
  context_.status.reset();
  pool.over("list_boundary", store.rows(),
            context_.decomposition->tiling().lattice().encode(pool.real), context_.line_cuts,
            store.column(x), store.column(y), store.column(z), store.state(), roles_, foreign_,
            moved ? 1 : 0, context_.status.buffer(), rows, listed_tiles);
  return {rows, pool.download<int32_t>(listed_tiles, context_.status.listed())};
}

// A message holds the size of its first part, then whole agents for their new owner, then ghosts.
cluster::Messages TileAgents::pack_migrants() {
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
    const ir::Table ghosts = as_ghosts(listed, share[1]);
    const cluster::Bytes whole = listed.gather(share[0]).pack();
    cluster::Bytes& message = messages[rank] =
        cluster::to_bytes(std::vector<uint64_t>{whole.size()});
    for (const cluster::Bytes& part : {whole, ghosts.pack()})
      message.insert(message.end(), part.begin(), part.end());
  }
  return messages;
}

void TileAgents::unpack_migrants(const cluster::Messages& messages) {
  ++context_.migrations;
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

}  // namespace absim::runtime
