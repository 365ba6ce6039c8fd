// The pieces in which a space is shared among ranks: squares or cubes of a continuous space, lines
// of a grid, or the elements of an `env` array. A graph has a GraphPart instead.
#pragma once

#include "ir/bindings.h"
#include "runtime/space/lattice.h"

namespace absim::space {

/// A flag for each tile.
using TileSet = std::vector<uint8_t>;

class Tiling {
 public:
  /// The links between the elements of an `env` array are guessed from their present values, which
  /// are among the run's `variables`.
  Tiling(const ir::Space& space, std::span<const ir::Column> variables, int ranks);

  const Lattice& lattice() const { return lattice_; }
  int32_t count() const { return lattice_.cells(); }

  bool has_elements() const { return space_.kind == ir::Space::Kind::Graph; }

  /// Which tiles touch.
  const ir::Graph& graph() const { return links_; }

  /// Adds every tile with a point within `reach` of a tile in the set, along each axis. Returns
  /// the reach that this covers, which is no less.
  double widen(TileSet& tiles, double reach) const;

  /// Adds the tiles up to `hops` away, diagonal ones too.
  void spread(TileSet& tiles, int hops) const;

  /// How far a step function is likely to look. Lanes are many and hold few agents each.
  int usual_hops() const { return space_.links.vertices() > 0 ? 4 : 1; }

  Box bounds(const TileSet& tiles) const;

 private:
  void dilate(TileSet& tiles, int axis, int64_t distance) const;

  const ir::Space& space_;
  Lattice lattice_;
  ir::Graph links_;
};

}  // namespace absim::space
