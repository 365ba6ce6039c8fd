#include "io/readers/graph_generators.h"

#include <random>

namespace absim::readers {
namespace {

// The standard fixes the engine's output but not the distributions', so none of those is used.
int32_t below(std::mt19937_64& random, size_t count) {
  return static_cast<int32_t>(random() % count);
}

}  // namespace

ir::Graph random_graph(int32_t vertices, int32_t degree, uint64_t seed) {
  std::mt19937_64 random(seed);
  std::vector<ir::Edge> edges(int64_t{vertices} * degree / 2);
  for (ir::Edge& edge : edges) edge = {below(random, vertices), below(random, vertices)};
  return ir::make_graph(vertices, std::move(edges));
}

ir::Graph small_world(int32_t vertices, int32_t degree, double rewired, uint64_t seed) {
  std::mt19937_64 random(seed);
  std::vector<ir::Edge> edges;
  for (int32_t from = 0; from < vertices; ++from) {
    for (int64_t hop = 1; hop <= degree / 2; ++hop) {
      const bool rewires = static_cast<double>(random() >> 11) * 0x1p-53 < rewired;
      edges.push_back({from, rewires ? below(random, vertices)
                                     : static_cast<int32_t>((from + hop) % vertices)});
    }
  }
  return ir::make_graph(vertices, std::move(edges));
}

ir::Graph scale_free(int32_t vertices, int32_t degree, uint64_t seed) {
  std::mt19937_64 random(seed);
  std::vector<ir::Edge> edges;
  for (int32_t from = 1; from < vertices; ++from) {
    const size_t earlier = edges.size();
    for (int32_t i = 0; i < degree / 2; ++i) {
      // A random end of a random edge is a vertex drawn by degree.
      const ir::Edge edge = earlier == 0 ? ir::Edge{} : edges[below(random, earlier)];
      edges.push_back({from, below(random, 2) == 0 ? edge.from : edge.to});
    }
  }
  return ir::make_graph(vertices, std::move(edges));
}

}  // namespace absim::readers
