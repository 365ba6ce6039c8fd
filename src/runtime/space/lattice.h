// The host's view of the kernels' Lattice and Index, for either precision.
#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "ir/column.h"
#include "ir/space.h"

namespace absim::space {

struct Lattice {
  std::array<double, 3> origin{};
  std::array<double, 3> scale{};  // cells per unit of length
  std::array<int32_t, 3> first{};
  std::array<int32_t, 3> count{1, 1, 1};
  std::array<int32_t, 3> gap{};
  std::array<int32_t, 3> skipped{};

  int32_t cells() const { return count[0] * count[1] * count[2]; }

  /// Exactly as a device of that precision finds it.
  int32_t cell_of(ir::Scalar real, const std::array<double, 3>& point) const;

  /// As a kernel argument.
  std::vector<std::byte> encode(ir::Scalar real) const;
};

/// One cell for each place of a grid.
Lattice cells_of_grid(const ir::Space& space);

struct Index {
  Lattice cells;
  std::array<double, 3> low{};
  std::array<double, 3> period{};
  double reach = -1;
  double stride = 0;
  int32_t shift = 0;

  std::vector<std::byte> encode(ir::Scalar real) const;
};

/// From `low` to `high` along each axis of a position.
struct Box {
  std::array<double, 3> low{};
  std::array<double, 3> high{};
  // In a periodic space, the widest stretch between those that is empty.
  std::array<double, 3> gap_low{};
  std::array<double, 3> gap_high{};
};

}  // namespace absim::space
