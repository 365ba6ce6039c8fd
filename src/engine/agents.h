// The agents of one type on one rank. Its own and its ghosts are sorted together, in neighbour
// order, but only when they have moved and something is about to look for them.
#pragma once

#include "engine/resident.h"

namespace absim::engine {

class Agents : public Resident {
 public:
  /// `halo_columns` are those that any step function reads of other agents.
  Agents(Site& site, int population, std::set<int> halo_columns);

  int32_t stepped_rows() const override { return store.rows(); }
  void weigh(const space::Tiling& tiling, std::vector<int64_t>& loads) override;
  void adopt_halo() override;
  numerics::Shared::Census lend() override;
  void take_back(const numerics::Shared::Census& census) override;
  ir::Table collect(int columns) override;

  void insert(const ir::Table& rows);
  void insert(const Store& created);
  /// The next exchange must involve all ranks, as agents may be anywhere.
  void note_scattered() { is_scattered_ = true; }

  /// Agents are exchanged with known peers only. Those for another rank are held back, and then
  /// whatever has run meanwhile is void: every rank must call `meet_new_peers`, and run it again.
  bool is_holding_back() const { return !held_back_.empty(); }
  void meet_new_peers();
  void note_moved() { is_settled_ = false; }

  /// For every rank, if any has removed an agent.
  void note_removed(int32_t count);

  /// Two copies of the rows' states. In the first, only agents too far inside the rank's tiles to
  /// be `near` a ghost of the `sought` populations are owned; in the second, only the others.
  std::array<device::Buffer, 2> interior_and_rim(const std::set<int>& sought);

  /// Where the neighbours within `radius` of each vector of rows lie, until the next sort.
  const device::Buffer& patterns(double radius, int lanes);

  /// The columns of the index's axes.
  Axes index_axes() const;

 private:
  /// The rows in tiles that concern other ranks.
  struct Listing {
    device::Buffer rows;
    std::vector<int32_t> tiles;
  };

  void settle() override;
  void plan_index();
  void sort();
  cluster::Messages exchange(cluster::Messages outgoing);
  Border make_border() override;
  Listing list_border(bool moved);
  cluster::Messages depart();
  void arrive(const cluster::Messages& messages);
  Axes tile_axes() const;

  std::vector<int> halo_columns_;
  space::Lattice neighbour_rows_;
  space::Box box_;
  device::Buffer roles_;
  device::Buffer foreign_;
  std::map<std::vector<double>, std::array<device::Buffer, 2>> interiors_;  // until the next sort
  std::map<std::pair<double, int>, device::Buffer> patterns_;
  int32_t ghosts_ = 0;
  std::set<int> peers_;
  cluster::Messages held_back_;
  bool is_scattered_ = true;
  bool is_settled_ = false;
};

}  // namespace absim::engine
