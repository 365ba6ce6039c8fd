#include "runtime/space/neighbour_order.h"

#include <algorithm>
#include <cmath>

namespace absim::space {
namespace {

using Kind = ir::Space::Kind;

/// Strips are as high as the least radius, unless the greatest would then span too many of them.
double preferred_height(const ir::Space& space, const std::set<double>& radii,
                        double lattice_spacing) {
  // A strip for each line of a lattice gives all its agents one pattern of neighbours.
  if (lattice_spacing > 0) return 0.999 * lattice_spacing;
  if (radii.empty()) return space.granularity;
  // A search is padded against rounding, and should still touch only three strips.
  return std::max(*radii.begin(), *radii.rbegin() / 8) * (1 + 1e-5);
}

/// Keeps only those cells along an axis that the box covers. One to spare on either side covers the
/// rounding of a device.
void keep_cells(Lattice& cells, int axis, const Box& box, int box_axis) {
  const auto cell = [&, last = cells.count[axis] - 1](const std::array<double, 3>& corner,
                                                      int spare) {
    const double at = (corner[box_axis] - cells.origin[axis]) * cells.scale[axis];
    return static_cast<int32_t>(std::clamp<double>(at + spare, 0, last));
  };
  cells.first[axis] = cell(box.low, -1);
  const int32_t gap = cell(box.gap_low, 2);
  cells.skipped[axis] = std::max(cell(box.gap_high, -1) - gap - 1, 0);
  cells.gap[axis] = gap - cells.first[axis];
  cells.count[axis] = cell(box.high, 1) - cells.first[axis] + 1 - cells.skipped[axis];
}

}  // namespace

NeighbourOrder neighbour_order(const ir::Space& space, const std::set<double>& radii,
                               double lattice_spacing) {
  Lattice strips;
  for (int axis = 1; axis < space.dimensions; ++axis) {
    if (space.kind != Kind::Continuous) {
      strips.origin[axis] = space.is_scaled ? space.min[axis] : 0;
      strips.scale[axis] = 1 / space.cell[axis];
      strips.count[axis] = space.size[space.position_axis(axis)];
      continue;
    }
    const bool is_flat = space.dimensions == 2;
    const double extent = space.max[axis] - space.min[axis];
    if (!(extent > 0)) continue;
    const double preferred = preferred_height(space, radii, lattice_spacing);
    const double height = std::max(preferred > 0 ? preferred : extent / (is_flat ? 128 : 32),
                                   extent / (is_flat ? 65536 : 512));
    strips.origin[axis] = space.min[axis];
    strips.scale[axis] = 1 / height;
    strips.count[axis] = std::max(static_cast<int32_t>(std::ceil(extent / height)), 1);
  }
  return {strips, lattice_spacing > 0};
}

Index make_index(const ir::Space& space, const Lattice& strips, const Box& box, int64_t agents) {
  Index index{.cells = strips, .stride = INFINITY};
  Lattice& cells = index.cells;
  for (int axis = 0; axis < space.dimensions && space.periodic; ++axis) {
    index.low[axis] = space.min[axis];
    index.period[axis] = space.max[axis] - space.min[axis];
  }
  for (int axis = 1; axis < space.dimensions; ++axis)
    keep_cells(cells, axis, box, space.position_axis(axis));
  if (space.kind == Kind::Graph) return index;
  const double span = box.high[0] - box.low[0];
  const double extent = span - (box.gap_high[0] - box.gap_low[0]);
  const int64_t strip_count = int64_t{cells.count[1]} * cells.count[2];
  const double in_strip =
      std::max(static_cast<double>(agents) / static_cast<double>(strip_count), 1.0);
  index.stride = 48 * extent / in_strip;
  if (space.kind == Kind::Grid) {
    cells.origin[0] = space.min[0];
    cells.scale[0] = 1 / space.cell[0];
    cells.count[0] = space.size[0];
  } else if (extent > 0) {
    cells.origin[0] = box.low[0];
    cells.count[0] = static_cast<int32_t>(std::min(in_strip * (span / extent), 1e6));
    cells.scale[0] = cells.count[0] / span;
  }
  keep_cells(cells, 0, box, 0);
  return index;
}

void join_vertices(Index& index, int64_t agents) {
  constexpr int64_t kCellsForAgent = 4;
  Lattice& cells = index.cells;
  const int32_t last = cells.first[1] + cells.count[1] - 1;
  while (cells.count[1] >> index.shift > kCellsForAgent * (agents + 1)) ++index.shift;
  cells.scale[1] = std::ldexp(1, -index.shift);
  cells.first[1] >>= index.shift;
  cells.count[1] = (last >> index.shift) - cells.first[1] + 1;
}

}  // namespace absim::space
