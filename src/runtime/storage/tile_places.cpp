// The places of a grid or of an `env` array, which are held in whole tiles.
#include <algorithm>

#include "runtime/storage/places.h"
#include "support/large_vector.h"

namespace absim::runtime {
namespace {

class TilePlaces : public Places {
 public:
  using Places::Places;

  void add_loads(std::vector<int64_t>& loads) override {
    for (int32_t tile = 0; tile < tiling().count(); ++tile) {
      if (decomposition().owner(tile) != context_.ranks.rank()) continue;
      loads[tile] += tiling().places(tile);
      for (int32_t i = 0; !events_handled.empty() && i < tiling().places(tile); ++i)
        loads[tile] += kRowsForEvent * events_handled[first_rows_[tile] + i];
    }
  }

  int64_t own_count() const override {
    return std::ssize(decomposition().own_lines()) * decomposition().own_width();
  }

  std::vector<int64_t> own_ids() override {
    std::vector<int64_t> ids;
    reserve_large(ids, owned_);
    for (const int32_t tile : decomposition().own_tiles()) {
      for (int32_t id = tiling().first_place(tile), end = tiling().first_place(tile + 1); id < end;
           ++id)
        ids.push_back(id);
    }
    return ids;
  }

  void adopt_halo() override {
    int32_t next_own = 0;
    int32_t next_ghost = owned_;
    first_rows_.assign(tiling().count(), -1);
    for (int32_t tile = 0; tile < std::ssize(first_rows_); ++tile) {
      if (decomposition().held(id_)[tile] == 0) continue;
      int32_t& next = decomposition().owner(tile) == context_.ranks.rank() ? next_own : next_ghost;
      first_rows_[tile] = next;
      next += tiling().places(tile);
    }
    store.resize(std::max(next_ghost, context_.bindings.space.line_length()));
    set_tiles(first_rows_);
    std::vector<int32_t> own_rows = first_rows_;
    std::ranges::replace_if(
        own_rows, [&](int32_t row) { return row >= owned_; }, -1);
    own_tiles_only = context_.pool.upload(own_rows);
    mark_all_stale();
  }

  int32_t own_row(int32_t id) const override {
    const int32_t tile = tiling().tile_of_place(id);
    const int32_t first = first_rows_[tile];
    return first >= 0 && first < owned_ ? first + id - tiling().first_place(tile) : -1;
  }

  std::vector<int32_t> owners_of(std::vector<int32_t> ids) const override {
    for (int32_t& id : ids) id = decomposition().owner(tiling().tile_of_place(id));
    return ids;
  }

 private:
  const space::Decomposition& decomposition() const { return *context_.decomposition; }
  const space::Tiling& tiling() const { return decomposition().tiling(); }

  HaloPlan make_halo_plan() override {
    HaloPlan::Rows sent;
    HaloPlan::Rows received;
    for (int32_t tile = 0; tile < std::ssize(first_rows_); ++tile) {
      if (first_rows_[tile] < 0) continue;
      const auto list = [&](std::vector<int32_t>& rows) {
        for (int32_t i = 0; i < tiling().places(tile); ++i) rows.push_back(first_rows_[tile] + i);
      };
      if (decomposition().owner(tile) != context_.ranks.rank()) {
        list(received[decomposition().owner(tile)]);
      } else {
        for (const int32_t holder : decomposition().holders(id_, tile)) list(sent[holder]);
      }
    }
    return {context_.pool, sent, received};
  }

  std::vector<int32_t> first_rows_;  // of each tile, or -1
};

}  // namespace

std::unique_ptr<Places> make_tile_places(RankContext& context, int population) {
  return std::make_unique<TilePlaces>(context, population);
}

}  // namespace absim::runtime
