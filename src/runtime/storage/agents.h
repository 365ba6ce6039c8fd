// The agents of one type on one rank. Owned agents and ghosts are sorted together, in neighbour
// order. That is put off until a step function is about to search them. local_populations.h
// describes the protocol between ranks.
#pragma once

#include "runtime/storage/local_population.h"

namespace absim::runtime {

class Agents : public LocalPopulation {
 public:
  /// `halo_columns` are those that any step function reads of other agents.
  Agents(RankContext& context, int population, std::set<int> halo_columns);

  int32_t stepped_rows() const override { return store.rows(); }
  void add_tile_loads(const space::Tiling& tiling, std::vector<int64_t>& loads) override;
  void adopt_halo() override;
  numerics::Shared::RowCounts begin_fused_run() override;
  void end_fused_run(const numerics::Shared::RowCounts& row_counts) override;
  ir::Table collect(int columns) override;

  /// Before the first sort.
  void set_order(const space::NeighbourOrder& order) { order_ = order; }

  void insert(const ir::Table& rows);
  void insert(const Store& created);
  /// The next exchange must involve all ranks, as agents may be anywhere.
  void expect_distant_migrants() { has_distant_migrants_ = true; }

  /// Whether agents wait here for a rank that is not yet a peer. If so on any rank, the results of
  /// the step function that has just run are invalid. Every rank must call `connect_new_peers` and
  /// run it again.
  bool has_undelivered() const { return !undelivered_.empty(); }
  void connect_new_peers();
  void note_moved() { is_sorted_ = false; }

  /// Every rank calls this if any rank has removed an agent.
  void note_removed(int32_t count);

  /// Splits the owned agents in two, as two copies of the rows' states. The interior ones are too
  /// far inside the rank's tiles to be `near` a ghost of the `sought` populations, so they can be
  /// stepped before the halo arrives. The boundary ones are the rest.
  std::array<device::Buffer, 2> interior_and_boundary(const std::set<int>& sought);

  /// Where the neighbours within `radius` of each vector of rows lie, until the next sort.
  const device::Buffer& patterns(double radius, int lanes);

  /// The columns of the index's axes.
  Axes index_axes() const;

 private:
  /// The rows that lie in tiles which another rank owns or has in its halo.
  struct Listing {
    device::Buffer rows;
    std::vector<int32_t> tiles;
  };

  void migrate_and_sort() override;
  void plan_index();
  void sort();
  cluster::Messages exchange(cluster::Messages outgoing);
  HaloPlan make_halo_plan() override;
  Listing list_boundary(bool moved);
  cluster::Messages pack_migrants();
  void unpack_migrants(const cluster::Messages& messages);
  Axes tile_axes() const;

  std::vector<int> halo_columns_;
  space::NeighbourOrder order_;
  space::Box box_;
  device::Buffer roles_;
  device::Buffer foreign_;
  std::map<std::vector<double>, std::array<device::Buffer, 2>> interiors_;  // until the next sort
  std::map<std::pair<double, int>, device::Buffer> patterns_;
  int32_t ghosts_ = 0;
  std::set<int> peers_;
  cluster::Messages undelivered_;
  bool has_distant_migrants_ = true;
  bool is_sorted_ = false;
};

}  // namespace absim::runtime
