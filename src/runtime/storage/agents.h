// The agents of one type on one rank. Owned agents and ghosts are sorted together, in neighbour
// order. That is put off until a step function is about to search them. local_populations.h
// describes the protocol between ranks.
#pragma once

#include <map>
#include <set>
#include <span>

#include "runtime/space/neighbour_order.h"
#include "runtime/storage/local_population.h"

namespace absim::runtime {

class Agents : public LocalPopulation {
 public:
  /// `halo_columns` are those that any step function reads of other agents.
  Agents(RankContext& context, int population, std::set<int> halo_columns);

  int32_t stepped_rows() const override { return store.rows(); }
  numerics::Shared::RowCounts begin_fused_run() override;
  void end_fused_run(const numerics::Shared::RowCounts& row_counts) override;
  ir::Table collect(int columns) override;
  std::vector<int64_t> own_ids() override;
  ir::Column own_values(int column) override {
    return std::move(collect(std::vector{column}).columns[0]);
  }

  void set_order(const space::NeighbourOrder& order) {
    order_ = order;
    is_sorted_ = false;
  }

  void insert(const ir::Table& rows);
  void insert(const Store& created);
  /// Takes a buffer for each column.
  void insert(std::span<const device::Buffer> columns, int32_t rows);

  void update(std::span<const int> columns, ir::Table rows) override;

  /// Collective. As World::remove.
  void remove(ir::Column ids);

  /// Collective. For agents without a position: gives each rank a number of them in proportion to
  /// its speed, unless all have nearly that.
  void even_out(std::span<const double> speeds);

  /// From now on the device counts the agents, as in kernels/counts.cl, and `owned` and the store's
  /// rows are only the most that there can be. For a lone rank.
  const device::Buffer& tally();
  bool is_tallied() const { return is_tallied_; }
  /// The same as `insert`, for as many rows as the Tally of `births` counts.
  void insert_tallied(std::span<const device::Buffer> columns, int32_t most,
                      const device::Buffer& births);
  /// These enclose a wait, after which the host counts again.
  void start_reading_tally();
  void adopt_tally();

  /// The next exchange must involve all ranks, as agents may be anywhere.
  void expect_distant_migrants() { has_distant_migrants_ = true; }

  /// Whether agents wait here for a rank that is not yet a peer. If so on any rank, the results of
  /// the step function that has just run are invalid. Every rank must call `connect_new_peers` and
  /// run it again.
  virtual bool has_undelivered() const { return false; }
  virtual void connect_new_peers() {}

  void note_moved() { is_sorted_ = false; }
  void note_born() { ++versions_.members; }
  /// Every rank calls this if any rank has removed an agent.
  void note_removed(int32_t count);

  /// Where the neighbours within `radius` of each vector of rows lie, until the next sort.
  const device::Buffer& patterns(double radius, int lanes);

  /// The columns of the index's axes.
  Axes index_axes() const;

 protected:
  /// The rows that lie in tiles, or on vertices, which another rank owns or has in its halo.
  struct Listing {
    device::Buffer rows;
    std::vector<int32_t> tiles;
  };

  virtual void plan_index();
  /// Sends the agents that have moved to their owners, and makes the ghosts anew.
  virtual void exchange_agents() = 0;
  virtual void sort();
  /// If agents have `moved`, this also drops the ghosts and those that must leave.
  virtual Listing list_boundary(bool moved) = 0;
  // Of a tile or vertex that the rank holds.
  virtual int owner(int32_t tile) const = 0;
  virtual std::span<const int32_t> holders(int32_t tile) const = 0;

  /// The halo's columns of some of a table of whole rows.
  ir::Table as_ghosts(const ir::Table& whole, std::span<const int32_t> rows) const;
  Axes tile_axes() const;

  std::vector<int> halo_columns_;
  space::Box box_;  // around all that the rank holds
  int32_t ghosts_ = 0;
  bool has_distant_migrants_ = true;
  bool is_sorted_ = false;

 private:
  ir::Table collect(const std::vector<int>& columns);
  std::vector<int32_t> own_rows() override;
  device::Buffer map_ids() override;
  void migrate_and_sort() override;
  HaloPlan make_halo_plan() override;

  void drop_dead_rows();

  space::NeighbourOrder order_;
  device::Buffer tally_{sizeof(numerics::Shared::Tally)};
  numerics::Shared::Tally tally_read_{};
  bool is_tallied_ = false;
  bool was_mapped_ = false;
  std::map<std::pair<double, int>, device::Buffer> patterns_;
};

}  // namespace absim::runtime
