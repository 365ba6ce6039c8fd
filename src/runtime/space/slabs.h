// Cuts a 2D grid into a rectangular block for each rank.
//
// The grid is cut along x into slabs. Each slab has some of the ranks, which share its lines. So
// all the lines of one rank are equally long, and its kernels can treat them as they do whole
// lines.
//
// A halo is made of whole tiles. To keep it thin beside a block too, a slab's part of each line is
// several tiles, called segments: narrow ones at both ends, and a wide one between them.
#pragma once

#include <span>
#include <vector>

#include "ir/space.h"

namespace absim::space {

/// The deepest halo beside a block that narrow segments can hold, in places.
constexpr int32_t kThinHalo = 8;

/// 1 if the ranks do as well with bands of whole lines.
int slabs_for(const ir::Space& space, int ranks);

class Slabs {
 public:
  Slabs(const ir::Space& space, int slabs, int ranks);

  /// The x at which each segment of a line starts, and then the width of the grid.
  const std::vector<int32_t>& starts() const { return starts_; }
  int32_t segments() const { return static_cast<int32_t>(starts_.size()) - 1; }
  int32_t segments_in_slab() const { return 2 * static_cast<int32_t>(depths_.size()) + 1; }

  /// Moves the cuts so that the ranks' loads follow their speeds, and returns the owner of each
  /// new tile. `loads` are those of the tiles so far.
  std::vector<int32_t> partition(std::span<const int64_t> loads, std::span<const double> speeds);

 private:
  int slabs() const { return static_cast<int>(first_ranks_.size()) - 1; }
  std::span<const double> of_slab(std::span<const double> speeds, int slab) const;

  /// The x at which each slab should start, and then the width.
  std::vector<int32_t> balanced_edges(std::span<const double> load_at_x,
                                      std::span<const double> speeds) const;
  void cut_at(std::span<const int32_t> edges);

  int32_t lines_;
  std::vector<int> first_ranks_;  // of each slab, and then the number of ranks
  std::vector<int32_t> depths_;   // of the cuts, from either end of a slab
  std::vector<int32_t> starts_;
};

}  // namespace absim::space
