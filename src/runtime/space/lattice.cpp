#include "runtime/space/lattice.h"

#include <algorithm>

#include "numerics/interface.h"

namespace absim::space {
namespace {

using numerics::Interface;

template <typename Real>
typename Interface<Real>::Lattice narrowed(const Lattice& lattice) {
  typename Interface<Real>::Lattice result{};
  std::ranges::copy(lattice.origin, result.origin);
  std::ranges::copy(lattice.scale, result.scale);
  std::ranges::copy(lattice.first, result.first);
  std::ranges::copy(lattice.count, result.count);
  std::ranges::copy(lattice.gap, result.gap);
  std::ranges::copy(lattice.skipped, result.skipped);
  return result;
}

template <typename Real>
typename Interface<Real>::Index narrowed(const Index& index) {
  typename Interface<Real>::Index result{.cells = narrowed<Real>(index.cells),
                                         .reach = static_cast<Real>(index.reach),
                                         .stride = static_cast<Real>(index.stride),
                                         .shift = index.shift};
  std::ranges::copy(index.low, result.low);
  std::ranges::copy(index.period, result.period);
  return result;
}

template <typename Real>
int32_t cell_in(const Lattice& lattice, const std::array<double, 3>& point) {
  const auto cells = narrowed<Real>(lattice);
  const auto at = [&](int axis) { return static_cast<Real>(point[axis]); };
  return Interface<Real>::cell_of(&cells, at(0), at(1), at(2));
}

template <typename T>
std::vector<std::byte> bytes_of(const T& value) {
  const auto bytes = std::as_bytes(std::span(&value, 1));
  return {bytes.begin(), bytes.end()};
}

}  // namespace

int32_t Lattice::cell_of(ir::Scalar real, const std::array<double, 3>& point) const {
  return real == ir::Scalar::Float32 ? cell_in<float>(*this, point) : cell_in<double>(*this, point);
}

std::vector<std::byte> Lattice::encode(ir::Scalar real) const {
  return real == ir::Scalar::Float32 ? bytes_of(narrowed<float>(*this))
                                     : bytes_of(narrowed<double>(*this));
}

Lattice cells_of_grid(const ir::Space& space) {
  Lattice cells{.origin = space.min, .count = space.size};
  for (int axis = 0; axis < space.dimensions; ++axis) cells.scale[axis] = 1 / space.cell[axis];
  return cells;
}

std::vector<std::byte> Index::encode(ir::Scalar real) const {
  return real == ir::Scalar::Float32 ? bytes_of(narrowed<float>(*this))
                                     : bytes_of(narrowed<double>(*this));
}

}  // namespace absim::space
