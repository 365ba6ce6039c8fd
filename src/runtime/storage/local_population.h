// One population as one rank holds it: its own rows, the ghosts of its halo, and how to find them.
#pragma once

#include <optional>
#include <set>

#include "cluster/id_directory.h"
#include "runtime/space/neighbour_order.h"
#include "runtime/storage/halo_plan.h"
#include "runtime/storage/rank_context.h"

namespace absim::runtime {

/// local_populations.h says which members every rank must call.
class LocalPopulation {
 public:
  LocalPopulation(RankContext& context, int population);
  virtual ~LocalPopulation() = default;
  LocalPopulation(const LocalPopulation&) = delete;
  LocalPopulation& operator=(const LocalPopulation&) = delete;

  Store store;

  // Kernel arguments.
  space::Index index;
  device::Buffer starts;
  device::Buffer tiles;
  device::Buffer own_tiles_only;  // `tiles` without the halo, for places
  device::Buffer wanted;

  int32_t owned() const { return owned_; }

  /// How many rows, from the first, a step function must look at.
  virtual int32_t stepped_rows() const = 0;

  /// Collective. Adds this rank's work on each tile; on a graph, all ranks' work on each vertex of
  /// its slice.
  virtual void add_loads(std::vector<int64_t>& loads) = 0;

  /// After the partition or the halo has changed.
  virtual void adopt_halo() = 0;

  /// Makes sure that neighbours can be found, and that their `columns` are up to date.
  void prepare(
      const std::set<int>& columns, const cluster::Meanwhile& meanwhile = [] {});
  void note_written(const std::set<int>& columns);

  /// Collective. As World::update.
  virtual void update(std::span<const int> columns, ir::Table rows);

  /// Each grows when something changes, and is the same on all ranks. They tell whether what was
  /// derived from the population still holds.
  struct Versions {
    int64_t members = 0;  // which agents there are
    int64_t rows = 0;     // and where each is stored
    std::vector<int64_t> columns;
  };
  const Versions& versions() const { return versions_; }

  /// Of the own rows.
  const device::Buffer& id_map();

  /// Collective. This rank for an agent that no rank has.
  virtual std::vector<int32_t> owners_of_ids(std::vector<int64_t> ids);

  // Both in the order of the own rows.
  virtual std::vector<int64_t> own_ids() = 0;
  virtual ir::Column own_values(int column) = 0;

  /// These enclose a launch of the fpga shape's `timesteps` kernel, which sorts and removes rows
  /// itself.
  virtual numerics::Shared::RowCounts begin_fused_run() { return {owned_, owned_, 1}; }
  virtual void end_fused_run(const numerics::Shared::RowCounts& /*row_counts*/) {}

  /// As World::collect.
  virtual ir::Table collect(int columns) = 0;

 protected:
  virtual void migrate_and_sort() {}
  virtual HaloPlan make_halo_plan() = 0;
  virtual device::Buffer map_ids() = 0;
  void note_new_rows();

  /// The rows of the store that `own_ids` speaks of. Empty if those are the first ones.
  virtual std::vector<int32_t> own_rows() { return {}; }

  /// Collective. Takes rows as `update` does, and writes them where their owners keep them. Returns
  /// how many this rank has written.
  int32_t write_by_id(std::span<const int> columns, ir::Table rows);

  /// Uploads the first row of each tile, or -1, and clears the flags of those that are wanted.
  void set_tiles(const std::vector<int32_t>& first_rows);

  RankContext& context_;
  const int id_;
  const ir::Population& population_;
  int32_t owned_ = 0;
  std::set<int> stale_;  // columns whose ghosts are out of date
  std::optional<HaloPlan> halo_plan_;
  Versions versions_;

 private:
  std::optional<device::Buffer> id_map_;
  std::optional<cluster::IdDirectory> directory_;
};

}  // namespace absim::runtime
