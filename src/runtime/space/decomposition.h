// Which rank owns each tile, and which others hold it in their halo. Every rank knows all of this,
// so an agent that moves can be sent to its owner and its holders at once.
#pragma once

#include <optional>
#include <set>

#include "cluster/communicator.h"
#include "runtime/space/tiling.h"

namespace absim::space {

/// What a step function could not see of one population.
struct Miss {
  std::optional<double> reach;
  TileSet tiles;  // empty if the step asks for none by name
};

class Decomposition {
 public:
  Decomposition(Tiling tiling, cluster::Communicator ranks,
                const std::vector<ir::Population>& populations);

  /// Collective. `loads` is this rank's part of the work on each tile. Halos start empty again.
  void partition_tiles(std::vector<int64_t> loads, std::span<const double> speeds);

  const Tiling& tiling() const { return tiling_; }
  int owner(int32_t tile) const { return owners_[tile]; }
  const std::vector<int32_t>& own_tiles() const { return own_tiles_; }
  /// Of a grid or an `env` array: the lines in which the rank has places, and how many it has in
  /// each.
  const std::vector<int32_t>& own_lines() const { return own_lines_; }
  int32_t own_width() const { return own_width_; }
  /// A LineCuts and its table, as a kernel's argument.
  std::vector<int32_t> line_cuts() const;
  int64_t edge_cut() const { return edge_cut_; }

  /// The rank's own tiles and its halo.
  const TileSet& held(int population) const { return halos_[population].held; }
  double reach(int population) const { return halos_[population].reach; }

  /// The ranks with the tile in their halo, ascending. Places never move, so for them only a tile's
  /// owner is told this.
  std::span<const int32_t> holders(int population, int32_t tile) const;

  /// The ranks that own a part of this rank's halos, or have a part of it in theirs. Each of them
  /// has this rank as a neighbour too.
  const std::set<int>& neighbours() const { return neighbours_; }

  /// MINE, HELD and SHARED for each tile.
  const std::vector<uint8_t>& roles(int population) const { return halos_[population].roles; }

  /// Collective. The halo grows by more at each further `attempt` at one step, up to the whole
  /// space. Returns whether any rank holds more than before.
  bool grow(int population, const Miss& miss, int attempt);

 private:
  struct Halo {
    TileSet held;
    double reach = -1;
    int64_t ghosts = 0;           // tiles, of all ranks
    std::vector<int32_t> starts;  // of each tile's holders
    std::vector<int32_t> holders;
    std::vector<uint8_t> roles;
  };

  /// The tiles to add to a halo, once a step function has asked for the `missed` ones by name.
  TileSet likely_tiles(TileSet missed, int attempt) const;

  bool publish(int population);
  void find_roles(int population);

  /// By the rank that holds them: all ghost tiles, or only those that this rank owns.
  cluster::Messages exchange_ghosts(const std::vector<int32_t>& ghosts, bool to_owners_only) const;

  Tiling tiling_;
  cluster::Communicator ranks_;
  std::vector<int32_t> owners_;
  std::vector<int32_t> own_tiles_;
  std::vector<int32_t> own_lines_;
  int32_t own_width_ = 1;
  TileSet own_;
  std::vector<Halo> halos_;
  std::vector<bool> is_place_;  // for each population
  std::set<int> neighbours_;
  int64_t edge_cut_ = 0;
};

}  // namespace absim::space
