// The places of a graph, which are in the rows of their vertices.
#include "cluster/route.h"
#include "runtime/space/vertex_partition.h"
#include "runtime/storage/places.h"

namespace absim::runtime {
namespace {

class VertexPlaces : public Places {
 public:
  using Places::Places;

  void add_loads(std::vector<int64_t>& loads) override {
    space::add_place_loads(context_.bindings.space, loads, context_.ranks);
    if (!context_.ranks.any(!events_handled.empty())) return;
    std::vector<int64_t> amounts = events_handled;
    for (int64_t& amount : amounts) amount *= kRowsForEvent * space::kLoadOfRow;
    cluster::Lookup(context_.ranks, context_.bindings.space.vertices.slices,
                    {own_vertices().begin(), own_vertices().end()})
        .add(std::move(amounts), loads);
  }

  void adopt_halo() override {
    store.resize(std::max(part().rows().held(), 1));
    halo_plan_.reset();
    mark_all_stale();
  }

  int64_t own_count() const override { return part().rows().owned(); }
  std::vector<int64_t> own_ids() override { return {own_vertices().begin(), own_vertices().end()}; }
  int32_t own_row(int32_t id) const override { return part().rows().find_own(id); }
  std::vector<int32_t> owners_of(std::vector<int32_t> ids) const override {
    return part().owners_of(std::move(ids));
  }

 private:
  const space::GraphPart& part() const { return context_.graph->part(); }
  std::span<const int32_t> own_vertices() const {
    return std::span(part().rows().vertices()).first(part().rows().owned());
  }

  // The halo of a graph can be as large as the rank's own part, and most vertices keep their values
  // for long.
  HaloPlan make_halo_plan() override {
    return {context_.pool, part().sent(), part().received(), true};
  }
};

}  // namespace

std::unique_ptr<Places> make_vertex_places(RankContext& context, int population) {
  return std::make_unique<VertexPlaces>(context, population);
}

}  // namespace absim::runtime
