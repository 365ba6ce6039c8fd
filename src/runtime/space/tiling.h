// The pieces in which a space is shared among ranks: squares or cubes of a continuous space, lines
// of a grid or segments of them, or the elements of an `env` array. A graph has a GraphPart
// instead.
#pragma once

#include <optional>

#include "ir/bindings.h"
#include "runtime/space/lattice.h"
#include "runtime/space/slabs.h"

namespace absim::space {

/// A flag for each tile.
using TileSet = std::vector<uint8_t>;

class Tiling {
 public:
  /// The links between the elements of an `env` array are guessed from their present values, which
  /// are among the run's `variables`.
  Tiling(const ir::Space& space, std::span<const ir::Column> variables, int ranks,
         int slab_count = 1);

  /// Its cells are the tiles. With slabs, it has a cell for each place instead.
  const Lattice& lattice() const { return lattice_; }
  int32_t count() const { return counts_[0] * counts_[1] * counts_[2]; }

  bool has_elements() const { return space_.kind == ir::Space::Kind::Graph; }
  bool is_grid() const { return space_.kind == ir::Space::Kind::Grid; }
  std::optional<Slabs> slabs;

  /// Which tiles touch.
  const ir::Graph& graph() const { return links_; }

  // The places of a tile have consecutive ids.
  int32_t first_place(int32_t tile) const;
  int32_t places(int32_t tile) const { return first_place(tile + 1) - first_place(tile); }
  int32_t tile_of_place(int32_t id) const;

  /// Adds every tile with a point within `reach` of a tile in the set, along each axis. Returns
  /// the reach that this covers, which is no less.
  double widen(TileSet& tiles, double reach) const;

  /// Adds the tiles up to `hops` cells away, diagonal ones too.
  void spread(TileSet& tiles, int hops) const;

  /// How far a step function is likely to look. Lanes are many and hold few agents each.
  int usual_hops() const { return space_.links.vertices() > 0 ? 4 : 1; }

  Box bounds(const TileSet& tiles) const;

 private:
  /// The first cell of the tile with this number along an axis.
  int32_t start_of(int axis, int64_t number) const {
    return slabs && axis == 0 ? slabs->starts()[number] : static_cast<int32_t>(number);
  }
  void dilate(TileSet& tiles, int axis, int64_t distance) const;

  const ir::Space& space_;
  Lattice lattice_;
  std::array<int32_t, 3> counts_;  // of tiles along each axis
  ir::Graph links_;
};

}  // namespace absim::space
