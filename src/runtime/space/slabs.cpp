#include "runtime/space/slabs.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "runtime/space/partition.h"

namespace absim::space {
namespace {

constexpr int32_t kNarrowestSlab = 4 * kThinHalo;
constexpr int64_t kMostTiles = 1 << 21;

double sum_of(std::span<const double> values) { return std::reduce(values.begin(), values.end()); }

/// The load of each line between two values of x, if each tile's is spread evenly over its places.
std::vector<int64_t> loads_of_lines(std::span<const int64_t> loads, std::span<const int32_t> starts,
                                    int32_t from, int32_t to) {
  const size_t segments = starts.size() - 1;
  std::vector<int64_t> lines(loads.size() / segments);
  for (size_t segment = 0; segment < segments; ++segment) {
    const double inside = std::min(starts[segment + 1], to) - std::max(starts[segment], from);
    const double share = inside / (starts[segment + 1] - starts[segment]);
    for (size_t line = 0; share > 0 && line < lines.size(); ++line)
      lines[line] += std::llround(share * static_cast<double>(loads[line * segments + segment]));
  }
  return lines;
}

}  // namespace

// Blocks have more neighbours than bands, and cannot run several timesteps at once. So they must
// save a third of the halo, and a band must be so low that its halo matters.
int slabs_for(const ir::Space& space, int ranks) {
  const double high_band = std::min(16 * ranks, 256);
  const double width = space.size[0];
  const double band = static_cast<double>(space.size[1]) / ranks;
  if (space.kind != ir::Space::Kind::Grid || space.dimensions != 2 || band >= high_band) return 1;
  const int most = std::clamp(space.size[0] / kNarrowestSlab, 1, ranks);
  const int slabs = std::clamp(static_cast<int>(std::lround(std::sqrt(width / band))), 1, most);
  return 3 * (width / slabs + band * slabs) <= 2 * width ? slabs : 1;
}

Slabs::Slabs(const ir::Space& space, int slabs, int ranks) : lines_(space.size[1]) {
  for (int32_t depth = 1; depth <= kThinHalo; depth *= 2) depths_.push_back(depth);
  // Every rank has tables of all tiles, so a large grid goes without the narrowest.
  while (depths_.size() > 1 && int64_t{lines_} * slabs * segments_in_slab() > kMostTiles)
    depths_.erase(depths_.begin());
  for (int slab = 0; slab <= slabs; ++slab) first_ranks_.push_back(slab * ranks / slabs);
  cut_at(balanced_edges(std::vector<double>(space.size[0], 1), std::vector<double>(ranks, 1)));
}

std::span<const double> Slabs::of_slab(std::span<const double> speeds, int slab) const {
  return speeds.subspan(first_ranks_[slab], first_ranks_[slab + 1] - first_ranks_[slab]);
}

std::vector<int32_t> Slabs::balanced_edges(std::span<const double> load_at_x,
                                           std::span<const double> speeds) const {
  const auto width = static_cast<int32_t>(load_at_x.size());
  const double load_for_speed = sum_of(load_at_x) / sum_of(speeds);
  std::vector<int32_t> edges = {0};
  double room = 0;
  for (int32_t slab = 0, x = 0; slab + 1 < slabs(); ++slab) {
    room += load_for_speed * sum_of(of_slab(speeds, slab));
    const int32_t last = width - (slabs() - 1 - slab) * kNarrowestSlab;
    while (x < last && (x < edges.back() + kNarrowestSlab || room > load_at_x[x] / 2))
      room -= load_at_x[x++];
    edges.push_back(x);
  }
  edges.push_back(width);
  return edges;
}

void Slabs::cut_at(std::span<const int32_t> edges) {
  starts_ = {0};
  for (int slab = 0; slab < slabs(); ++slab) {
    for (const int32_t depth : depths_)
      starts_.insert(starts_.end(), {edges[slab] + depth, edges[slab + 1] - depth});
    starts_.push_back(edges[slab + 1]);
  }
  std::ranges::sort(starts_);
}

std::vector<int32_t> Slabs::partition(std::span<const int64_t> loads,
                                      std::span<const double> speeds) {
  // Each place weighs a little, so that a grid without any load is cut evenly.
  std::vector<double> load_at_x(starts_.back(), 1e-6);
  for (int32_t segment = 0; segment < segments(); ++segment) {
    double load = 0;
    for (int32_t line = 0; line < lines_; ++line)
      load += static_cast<double>(loads[line * segments() + segment]);
    for (int32_t x = starts_[segment]; x < starts_[segment + 1]; ++x)
      load_at_x[x] += load / (starts_[segment + 1] - starts_[segment]);
  }
  const std::vector<int32_t> edges = balanced_edges(load_at_x, speeds);

  std::vector<int32_t> owners(loads.size());
  for (int slab = 0; slab < slabs(); ++slab) {
    const std::vector<int32_t> parts = partition_in_order(
        loads_of_lines(loads, starts_, edges[slab], edges[slab + 1]), of_slab(speeds, slab));
    for (int32_t line = 0; line < lines_; ++line)
      std::fill_n(&owners[line * segments() + slab * segments_in_slab()], segments_in_slab(),
                  first_ranks_[slab] + parts[line]);
  }
  cut_at(edges);
  return owners;
}

}  // namespace absim::space
