// The places of one type on one rank: its own tiles in ascending order, then those of its halo.
// They never move, so they need no index, no ids and no stored positions.
#pragma once

#include "engine/resident.h"

namespace absim::engine {

class Places : public Resident {
 public:
  using Resident::Resident;

  int32_t stepped_rows() const override { return owned_; }
  void weigh(const space::Tiling& tiling, std::vector<int64_t>& loads) override;
  void adopt_halo() override;
  ir::Table collect(int columns) override;

  int32_t row_of(int32_t id) const {
    const int32_t length = site_.model.space.tile_places();
    return first_rows_[id / length] + id % length;
  }

  /// Makes the rank's own places, as zeros.
  void open();

  /// Collective. Makes the places of a new partition from what each rank collected under the old.
  void reopen(ir::Table collected);

  /// As World::set_places.
  void set(const std::function<ir::Table(int64_t first, int64_t count)>& read);

 private:
  Border make_border() override;
  void mark_all_stale();

  std::vector<int32_t> first_rows_;
};

}  // namespace absim::engine
