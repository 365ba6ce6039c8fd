// The places of one type on one rank: its own tiles in ascending order, then those of its halo.
// They never move, so they need no index, no ids and no stored positions.
#pragma once

#include "runtime/storage/local_population.h"

namespace absim::runtime {

class Places : public LocalPopulation {
 public:
  using LocalPopulation::LocalPopulation;

  int32_t stepped_rows() const override { return owned_; }
  void add_tile_loads(const space::Tiling& tiling, std::vector<int64_t>& loads) override;
  void adopt_halo() override;
  ir::Table collect(int columns) override;

  int32_t row_of(int32_t id) const {
    const int32_t length = context_.bindings.space.tile_places();
    return first_rows_[id / length] + id % length;
  }

  /// On a graph: the rank's edges, as the rows that they lead to or -1. Following an edge then
  /// costs
  /// one read from memory and not two. The list starts with the position of each own row's edges.
  const device::Buffer& edge_rows();

  /// Makes the rank's own places, as zeros.
  void open();

  /// Collective. Makes the places of a new partition from what each rank collected under the old.
  void reopen(ir::Table collected);

  /// As World::set_places.
  void set(const std::function<ir::Table(int64_t first, int64_t count)>& read);

 private:
  HaloPlan make_halo_plan() override;
  void mark_all_stale();

  std::vector<int32_t> first_rows_;
  std::optional<device::Buffer> edge_rows_;  // until the halo changes
};

}  // namespace absim::runtime
