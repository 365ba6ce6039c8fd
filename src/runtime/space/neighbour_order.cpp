#include "runtime/space/neighbour_order.h"

#include <algorithm>
#include <cmath>

#include "analysis/effects.h"
#include "analysis/lattice_spacing.h"

namespace absim::space {
namespace {

using Kind = ir::Space::Kind;

/// Rows as high as the least radius, unless that makes the greatest span too many of them.
double preferred_height(const ir::Program& program, int population) {
  // A row for each line of a lattice gives all its agents one pattern of neighbours.
  if (const double spacing = analysis::lattice_spacing(program, population); spacing > 0)
    return 0.999 * spacing;
  const std::set<double> radii = analysis::constant_radii(program, population);
  if (radii.empty()) return program.space.granularity;
  // A hair more than the radius keeps a search to three rows despite its padding.
  return std::max(*radii.begin(), *radii.rbegin() / 8) * (1 + 1e-5);
}

}  // namespace

Lattice neighbour_strips(const ir::Program& program, int population) {
  const ir::Space& space = program.space;
  Lattice rows;
  for (int axis = 1; axis < space.dimensions; ++axis) {
    if (space.kind != Kind::Continuous) {
      rows.scale[axis] = 1;
      rows.count[axis] = space.size[space.position_axis(axis)];
      continue;
    }
    const bool is_flat = space.dimensions == 2;
    const double extent = space.max[axis] - space.min[axis];
    if (!(extent > 0)) continue;
    const double preferred = preferred_height(program, population);
    const double height = std::max(preferred > 0 ? preferred : extent / (is_flat ? 128 : 32),
                                   extent / (is_flat ? 65536 : 512));
    rows.origin[axis] = space.min[axis];
    rows.scale[axis] = 1 / height;
    rows.count[axis] = std::max(static_cast<int32_t>(std::ceil(extent / height)), 1);
  }
  return rows;
}

Index make_index(const ir::Space& space, const Lattice& rows, const Box& box, int64_t agents) {
  Index index{.cells = rows, .stride = INFINITY};
  Lattice& cells = index.cells;
  for (int axis = 0; axis < space.dimensions && space.periodic; ++axis) {
    index.low[axis] = space.min[axis];
    index.period[axis] = space.max[axis] - space.min[axis];
  }
  for (int axis = 1; axis < space.dimensions; ++axis) {
    // One row to spare on either side covers the rounding of a device.
    const auto row = [&](const std::array<double, 3>& corner, int spare) {
      const double at = (corner[space.position_axis(axis)] - rows.origin[axis]) * rows.scale[axis];
      return static_cast<int32_t>(std::clamp<double>(at + spare, 0, rows.count[axis] - 1));
    };
    cells.first[axis] = row(box.low, -1);
    cells.count[axis] = row(box.high, 1) - cells.first[axis] + 1;
  }
  if (space.kind == Kind::Graph) return index;

  const double extent = box.high[0] - box.low[0];
  const int64_t row_count = int64_t{cells.count[1]} * cells.count[2];
  const double in_row = std::max(static_cast<double>(agents) / static_cast<double>(row_count), 1.0);
  index.stride = 48 * extent / in_row;
  if (space.kind == Kind::Grid) {
    cells.scale[0] = 1;
    cells.count[0] = space.size[0];
  } else if (extent > 0) {
    cells.origin[0] = box.low[0];
    cells.count[0] = static_cast<int32_t>(std::min(in_row, 1e6));
    cells.scale[0] = cells.count[0] / extent;
  }
  return index;
}

}  // namespace absim::space
