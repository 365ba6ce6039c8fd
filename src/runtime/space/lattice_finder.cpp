#include "runtime/space/lattice_finder.h"

#include <algorithm>
#include <cmath>

namespace absim::space {
namespace {

// The index has no more strips than this along an axis.
constexpr size_t kMostLines = 65536;

}  // namespace

// 7 by 7 sites in 2D, and 3 by 3 by 3 in 3D.
LatticeFinder::LatticeFinder(int dimensions, double radius)
    : dimensions_(dimensions), too_fine_(radius / (dimensions == 2 ? 4 : 2)) {}

void LatticeFinder::add(int axis, double value) {
  const auto [bin, is_new] = bins_[axis].try_emplace(std::floor(value / too_fine_), value);
  if (bin->second != value || bins_[axis].size() > kMostLines) is_irregular_ = true;
}

void LatticeFinder::add(std::span<const ir::Column> positions) {
  agents_ += static_cast<int64_t>(positions[0].rows());
  for (int axis = 0; axis < dimensions_; ++axis) {
    const ir::Column& values = positions[axis];
    for (size_t row = 0; row < values.rows() && !is_irregular_; ++row)
      add(axis, values.get(row).real());
  }
}

double LatticeFinder::spacing(const cluster::Communicator& ranks) {
  if (ranks.total(is_irregular_ ? 1 : 0) > 0) return 0;
  double least_gap = INFINITY;
  size_t lines = 0;
  for (int axis = 0; axis < dimensions_; ++axis) {
    std::vector<double> values;
    for (const auto& bin : bins_[axis]) values.push_back(bin.second);
    values = ranks.joined(values);
    for (const double value : values) add(axis, value);
    lines += bins_[axis].size();
    std::ranges::sort(values);
    for (size_t i = 1; i < values.size(); ++i) {
      if (values[i] > values[i - 1]) least_gap = std::min(least_gap, values[i] - values[i - 1]);
    }
  }
  const bool share_lines = static_cast<int64_t>(lines) <= ranks.total(agents_);
  return !is_irregular_ && share_lines && least_gap > too_fine_ && std::isfinite(least_gap)
             ? least_gap
             : 0;
}

}  // namespace absim::space
