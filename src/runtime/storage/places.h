// The places of one type on one rank: its own in ascending order, then those of its halo.
// They never move, so they need no index, no ids and no stored positions.
#pragma once

#include <memory>
#include <span>

#include "runtime/storage/local_population.h"

namespace absim::runtime {

class Places : public LocalPopulation {
 public:
  using LocalPopulation::LocalPopulation;

  int32_t stepped_rows() const override { return owned_; }
  ir::Table collect(int columns) override;
  ir::Column own_values(int column) override { return store.download(column, owned_); }

  std::vector<int32_t> owners_of_ids(std::vector<int64_t> ids) override;

  /// How many the partition gives this rank.
  virtual int64_t own_count() const = 0;
  /// -1 for a place of another rank.
  virtual int32_t own_row(int32_t id) const = 0;
  /// Collective.
  virtual std::vector<int32_t> owners_of(std::vector<int32_t> ids) const = 0;

  /// The events that each own place has handled, which the next partition takes for its load.
  std::vector<int64_t> events_handled;
  static constexpr int64_t kRowsForEvent =
      64;  // an event costs about as much as stepping that many

  /// Makes the rank's own places, as zeros.
  void open();
  /// Collective. As World::set_places.
  void set(ir::Table rows);

 protected:
  void mark_all_stale();

 private:
  device::Buffer map_ids() override;
};

// Each is defined in the file of its name.
std::unique_ptr<Places> make_tile_places(RankContext& context, int population);
std::unique_ptr<Places> make_vertex_places(RankContext& context, int population);

}  // namespace absim::runtime
