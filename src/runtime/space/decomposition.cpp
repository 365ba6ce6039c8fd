#include "runtime/space/decomposition.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "numerics/interface.h"
#include "runtime/space/multilevel.h"
#include "runtime/space/partition.h"

namespace absim::space {
namespace {

using numerics::Shared;

constexpr int kAttemptsBeforeEverything = 10;

void unite(TileSet& tiles, const TileSet& more) {
  for (size_t tile = 0; tile < more.size(); ++tile) tiles[tile] |= more[tile];
}

bool includes(const TileSet& tiles, const TileSet& some) {
  return std::ranges::equal(tiles, some, std::greater_equal());
}

}  // namespace

Decomposition::Decomposition(Tiling tiling, cluster::Communicator ranks,
                             const std::vector<ir::Population>& populations)
    : tiling_(std::move(tiling)),
      ranks_(std::move(ranks)),
      owners_(tiling_.count()),
      halos_(populations.size()) {
  for (const ir::Population& population : populations) is_place_.push_back(population.is_place());
}

void Decomposition::partition_tiles(std::vector<int64_t> loads, std::span<const double> speeds) {
  if (ranks_.size() > 1) {
    ranks_.sum(loads);
    if (tiling_.slabs) {
      owners_ = tiling_.slabs->partition(loads, speeds);
    } else {
      // METIS is quick on the tiles of a plane or a grid, and cuts about a tenth fewer of their
      // links.
      std::vector<int32_t> parts =
          tiling_.has_elements() ? partition_by_slices(tiling_.graph(), loads, speeds, ranks_)
                                 : partition_on_first_rank(tiling_.graph(), loads, speeds, ranks_);
      keep_in_place(parts, owners_, loads, speeds);
      owners_ = std::move(parts);
    }
    edge_cut_ = space::edge_cut(tiling_.graph(), owners_);
  }
  own_.assign(owners_.size(), 0);
  own_tiles_.clear();
  for (int32_t tile = 0; tile < tiling_.count(); ++tile) {
    if (owners_[tile] != ranks_.rank()) continue;
    own_[tile] = 1;
    own_tiles_.push_back(tile);
  }
  halos_.assign(halos_.size(), {.held = own_});
  for (int population = 0; population < std::ssize(halos_); ++population) find_roles(population);
  neighbours_.clear();

  const int32_t in_line = tiling_.slabs ? tiling_.slabs->segments() : 1;
  const int32_t in_slab = tiling_.slabs ? tiling_.slabs->segments_in_slab() : 1;
  own_lines_.clear();
  for (size_t i = 0; i < own_tiles_.size(); i += in_slab)
    own_lines_.push_back(own_tiles_[i] / in_line);
  const int32_t first = own_tiles_.empty() ? 0 : own_tiles_[0];
  own_width_ = tiling_.first_place(first + in_slab) - tiling_.first_place(first);
}

std::vector<int32_t> Decomposition::line_cuts() const {
  const auto as_words = [](const Shared::LineCuts& head) {
    return cluster::from_bytes<int32_t>(std::as_bytes(std::span(&head, 1)));
  };
  if (!tiling_.slabs) return as_words({});
  const Slabs& slabs = *tiling_.slabs;
  const std::vector<int32_t>& starts = slabs.starts();
  const int32_t first = own_tiles_.empty() ? 0 : own_tiles_[0] % slabs.segments();
  const int32_t last = first + slabs.segments_in_slab() - 1;
  std::vector<int32_t> words = as_words(
      {slabs.segments(), starts[first], own_width_, first, last, starts[last] - starts[first]});
  for (int32_t segment = 0; segment < slabs.segments(); ++segment) {
    for (int32_t x = starts[segment]; x < starts[segment + 1]; ++x)
      words.insert(words.end(), {segment, x - starts[segment]});
  }
  return words;
}

std::span<const int32_t> Decomposition::holders(int population, int32_t tile) const {
  const Halo& halo = halos_[population];
  if (halo.holders.empty()) return {};
  return std::span(halo.holders)
      .subspan(halo.starts[tile], halo.starts[tile + 1] - halo.starts[tile]);
}

void Decomposition::find_roles(int population) {
  std::vector<uint8_t>& roles = halos_[population].roles;
  roles.assign(owners_.size(), 0);
  for (int32_t tile = 0; tile < tiling_.count(); ++tile) {
    if (held(population)[tile] != 0) roles[tile] = own_[tile] != 0 ? Shared::MINE : Shared::HELD;
    if (!holders(population, tile).empty()) roles[tile] |= Shared::SHARED;
  }
}

bool Decomposition::grow(int population, const Miss& miss, int attempt) {
  Halo& halo = halos_[population];
  if (miss.reach) {
    // A radius that has grown once is likely to grow again, so the halo gets some room to spare.
    TileSet near = own_;
    halo.reach = tiling_.widen(near, std::max(*miss.reach, 1.25 * halo.reach));
    unite(halo.held, near);
  }
  if (std::ranges::count(miss.tiles, 1) > 0) unite(halo.held, likely_tiles(miss.tiles, attempt));
  return publish(population);
}

// An agent stops at the first tile that it misses. The next that it needs is most likely close by,
// so nearby tiles are added too.
TileSet Decomposition::likely_tiles(TileSet missed, int attempt) const {
  TileSet likely = own_;
  if (attempt >= kAttemptsBeforeEverything) likely.assign(likely.size(), 1);
  // What one agent on a grid has missed, others will miss on every side. So tiles are added in
  // rings.
  for (int depth = 1; tiling_.is_grid() && depth <= 4 * kThinHalo;
       depth += depth < kThinHalo ? 1 : depth) {
    TileSet ring = own_;
    tiling_.spread(ring, depth);
    if (!includes(ring, missed)) continue;
    unite(likely, ring);
    return likely;
  }
  attempt == 0 ? tiling_.spread(likely, tiling_.usual_hops())
               : tiling_.spread(missed, 1 << std::min(attempt - 1, kAttemptsBeforeEverything));
  unite(likely, missed);
  return likely;
}

cluster::Messages Decomposition::exchange_ghosts(const std::vector<int32_t>& ghosts,
                                                 bool to_owners_only) const {
  cluster::Messages lists;
  if (!to_owners_only) {
    for (cluster::Bytes& bytes : ranks_.all_gather(cluster::to_bytes(ghosts)))
      lists.emplace(lists.size(), std::move(bytes));
    return lists;
  }
  std::map<int, std::vector<int32_t>> by_owner;
  for (const int32_t tile : ghosts) by_owner[owners_[tile]].push_back(tile);
  for (const auto& [owner, tiles] : by_owner) lists[owner] = cluster::to_bytes(tiles);
  return ranks_.exchange(std::move(lists));
}

bool Decomposition::publish(int population) {
  Halo& halo = halos_[population];
  std::vector<int32_t> ghosts;
  for (int32_t tile = 0; tile < tiling_.count(); ++tile) {
    if (halo.held[tile] != own_[tile]) ghosts.push_back(tile);
  }
  std::map<int, std::vector<int32_t>> lists;
  for (const auto& [holder, bytes] : exchange_ghosts(ghosts, is_place_[population]))
    lists[holder] = cluster::from_bytes<int32_t>(bytes);

  halo.starts.assign(owners_.size() + 1, 0);
  for (const auto& entry : lists) {
    for (const int32_t tile : entry.second) ++halo.starts[tile + 1];
  }
  std::partial_sum(halo.starts.begin(), halo.starts.end(), halo.starts.begin());
  halo.holders.resize(halo.starts.back());
  std::vector<int32_t> next = halo.starts;
  for (const auto& [holder, tiles] : lists) {
    for (const int32_t tile : tiles) halo.holders[next[tile]++] = holder;
    if (std::ranges::any_of(tiles, [&](int32_t tile) { return own_[tile] != 0; }))
      neighbours_.insert(holder);
  }
  for (const int32_t tile : ghosts) neighbours_.insert(owners_[tile]);
  find_roles(population);
  const int64_t before = std::exchange(halo.ghosts, ranks_.total(std::ssize(ghosts)));
  return halo.ghosts > before;
}

}  // namespace absim::space
