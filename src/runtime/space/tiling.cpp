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

Tiling::Tiling(const ir::Space& space, std::span<const ir::Column> variables, int ranks)
    : space_(space) {
  if (space_.kind == Kind::Continuous) lattice_ = continuous_tiles(space_, ranks);
  if (space_.kind == Kind::Grid) {
    lattice_ = cells_of_grid(space_);
    lattice_.scale[0] = 0;
    lattice_.count[0] = 1;
  }
  if (space_.kind == Kind::Graph) lattice_ = {.scale = {1, 0, 0}, .count = {space_.size[0], 1, 1}};
  if (ranks == 1) return;
  links_ = space_.kind == Kind::Graph ? element_links(space, variables)
                                      : lattice_links(lattice_, space_.periodic);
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
  const int64_t length = lattice_.count[axis];
  const int64_t stride =
      axis == 0 ? 1 : lattice_.count[0] * (axis == 2 ? int64_t{lattice_.count[1]} : 1);
  const TileSet before = tiles;
  for (int64_t start = 0; start < count(); ++start) {
    if (start / stride % length != 0) continue;
    for (const bool forwards : {true, false}) {
      int64_t left = 0;
      for (int64_t i = 0; i < (space_.periodic ? 2 * length : length); ++i) {
        const int64_t tile = start + stride * (forwards ? i % length : length - 1 - i % length);
        left = before[tile] != 0 ? distance + 1 : left - 1;
        if (left > 0) tiles[tile] = 1;
      }
    }
  }
}

Box Tiling::bounds(const TileSet& tiles) const {
  std::array<int32_t, 3> low = lattice_.count;
  std::array<int32_t, 3> high{};
  for (int32_t tile = 0; tile < count(); ++tile) {
    for (int32_t axis = 0, rest = tile; axis < 3 && tiles[tile] != 0;
         rest /= lattice_.count[axis++]) {
      low[axis] = std::min(low[axis], rest % lattice_.count[axis]);
      high[axis] = std::max(high[axis], rest % lattice_.count[axis] + 1);
    }
  }
  Box box{space_.min, space_.max};
  for (int axis = 0; axis < 3; ++axis) {
    if (lattice_.scale[axis] == 0) continue;
    box.low[axis] = lattice_.origin[axis] + std::min(low[axis], high[axis]) / lattice_.scale[axis];
    box.high[axis] = lattice_.origin[axis] + high[axis] / lattice_.scale[axis];
  }
  return box;
}

}  // namespace absim::space
