#include "runtime/space/tiling.h"

#include <algorithm>
#include <cmath>

namespace absim::space {
namespace {

using Kind = ir::Space::Kind;

// In tiles: room for the rounding of a device as it finds an agent's tile.
constexpr double kSlack = 0.01;

Lattice continuous_tiles(const ir::Space& space, int ranks) {
  const double wanted = ranks == 1 ? 1 : std::clamp(8192.0 * ranks, 0.0, 0x1p21);
  const auto extent = [&](int axis) { return space.max[axis] - space.min[axis]; };
  Lattice tiles{.origin = space.min};
  // Halving the longest side in turn keeps tiles near square in a corridor too.
  while (tiles.cells() < wanted) {
    const std::array axes = {0, 1, 2};
    const int longest =
        std::ranges::max(axes, {}, [&](int axis) { return extent(axis) / tiles.count[axis]; });
    if (!(extent(longest) > 0) || tiles.count[longest] >= 4096) break;
    tiles.count[longest] *= 2;
    tiles.scale[longest] = tiles.count[longest] / extent(longest);
  }
  return tiles;
}

ir::Graph lattice_links(const Lattice& tiles, bool periodic) {
  std::vector<ir::Edge> edges;
  for (int32_t axis = 0, stride = 1; axis < 3; stride *= tiles.count[axis++]) {
    for (int32_t tile = 0; tile < tiles.cells(); ++tile) {
      const int32_t at = tile / stride % tiles.count[axis];
      const bool is_last = at + 1 == tiles.count[axis];
      if (!is_last || periodic)
        edges.push_back({tile, is_last ? tile - at * stride : tile + stride});
    }
  }
  return ir::make_graph(tiles.cells(), std::move(edges));
}

/// An int member that names many different elements is taken for a link. A wrong guess costs only
/// speed, since halos grow to whatever is read.
ir::Graph element_links(const ir::Space& space, std::span<const ir::Column> variables) {
  if (space.links.vertices() > 0) return space.links;
  const int32_t count = space.size[0];
  std::vector<ir::Edge> edges;
  for (const int global : space.elements) {
    const ir::Column& values = variables[global];
    if (values.type() != ir::Scalar::Int || values.rows() == 0) continue;
    std::vector<ir::Edge> links;
    std::vector<int> named(count);
    for (size_t i = 0; i < values.rows(); ++i) {
      const int64_t to = values.get(i).integer;
      // Unused slots hold one value, such as 0, which would make a hub of that element.
      if (to < 0 || to >= count || ++named[to] > 16) continue;
      links.push_back(
          {static_cast<int32_t>(i / (values.rows() / count)), static_cast<int32_t>(to)});
    }
    if (4 * (count - std::ranges::count(named, 0)) > count)
      edges.insert(edges.end(), links.begin(), links.end());
  }
  return ir::make_graph(count, std::move(edges));
}

}  // namespace

Tiling::Tiling(const ir::Space& space, std::span<const ir::Column> variables, int ranks,
               int slab_count)
    : space_(space) {
  if (space_.kind == Kind::Continuous) lattice_ = continuous_tiles(space_, ranks);
  if (space_.kind == Kind::Grid) lattice_ = cells_of_grid(space_);
  if (space_.kind == Kind::Grid && slab_count == 1) {
    lattice_.scale[0] = 0;
    lattice_.count[0] = 1;
  }
  if (space_.kind == Kind::Graph) lattice_ = {.scale = {1, 0, 0}, .count = {space_.size[0], 1, 1}};
  counts_ = lattice_.count;
  if (slab_count > 1) counts_[0] = slabs.emplace(space, slab_count, ranks).segments();
  if (ranks == 1) return;
  links_ = space_.kind == Kind::Graph ? element_links(space, variables)
                                      : lattice_links({.count = counts_}, space_.periodic);
}

int32_t Tiling::first_place(int32_t tile) const {
  return tile / counts_[0] * (has_elements() ? counts_[0] : space_.size[0]) +
         start_of(0, tile % counts_[0]);
}

int32_t Tiling::tile_of_place(int32_t id) const {
  const int32_t line = id / space_.line_length();
  if (!slabs) return line;
  const auto after = std::ranges::upper_bound(slabs->starts(), id % space_.size[0]);
  return line * counts_[0] + static_cast<int32_t>(after - slabs->starts().begin()) - 1;
}

double Tiling::widen(TileSet& tiles, double reach) const {
  double covered = INFINITY;
  for (int axis = 0; axis < 3; ++axis) {
    const double scale = lattice_.scale[axis];
    if (scale == 0) continue;
    const double distance =
        std::min<double>(std::floor(reach * scale + 2 * kSlack) + 1, lattice_.count[axis]);
    dilate(tiles, axis, static_cast<int64_t>(distance));
    if (distance < lattice_.count[axis]) covered = std::min(covered, (distance - kSlack) / scale);
  }
  return covered;
}

void Tiling::spread(TileSet& tiles, int hops) const {
  if (space_.kind != Kind::Graph) {
    for (int axis = 0; axis < 3; ++axis) dilate(tiles, axis, hops);
    return;
  }
  for (int hop = 0; hop < hops; ++hop) {
    const TileSet before = tiles;
    for (int32_t tile = 0; tile < count(); ++tile) {
      if (before[tile] == 0) continue;
      for (const int32_t next : graph().adjacent(tile)) tiles[next] = 1;
    }
    if (tiles == before) return;
  }
}

// Two sweeps along each line, each carrying how far a flag still reaches; twice round if it wraps.
void Tiling::dilate(TileSet& tiles, int axis, int64_t distance) const {
  const int64_t length = counts_[axis];
  const int64_t stride = axis == 0 ? 1 : counts_[0] * (axis == 2 ? int64_t{counts_[1]} : 1);
  const TileSet before = tiles;
  for (int64_t start = 0; start < count(); ++start) {
    if (start / stride % length != 0) continue;
    for (const bool forwards : {true, false}) {
      int64_t left = 0;
      for (int64_t i = 0; i < (space_.periodic ? 2 * length : length); ++i) {
        const int64_t at = forwards ? i % length : length - 1 - i % length;
        const int64_t tile = start + stride * at;
        if (left > 0) tiles[tile] = 1;
        left = before[tile] != 0 ? distance : left - (start_of(axis, at + 1) - start_of(axis, at));
      }
    }
  }
}

Box Tiling::bounds(const TileSet& tiles) const {
  Box box{space_.min, space_.max};
  for (int32_t axis = 0, stride = 1; axis < 3; stride *= counts_[axis++]) {
    if (lattice_.scale[axis] == 0) continue;
    std::vector<bool> is_used(counts_[axis]);
    for (int32_t tile = 0; tile < count(); ++tile) {
      if (tiles[tile] != 0) is_used[tile / stride % counts_[axis]] = true;
    }
    const auto edge = [&](int64_t at) {
      return lattice_.origin[axis] + start_of(axis, at) / lattice_.scale[axis];
    };
    box.low[axis] = box.high[axis] =
        edge(std::find(is_used.begin(), is_used.end(), true) - is_used.begin());
    for (int32_t at = 0; at < counts_[axis]; ++at) {
      if (!is_used[at]) continue;
      if (space_.periodic && edge(at) - box.high[axis] > box.gap_high[axis] - box.gap_low[axis]) {
        box.gap_low[axis] = box.high[axis];
        box.gap_high[axis] = edge(at);
      }
      box.high[axis] = edge(at + 1);
    }
  }
  return box;
}

}  // namespace absim::space
