#include "viewing/saved_networks.h"

#include <algorithm>
#include <cmath>

#include "support/error.h"

namespace absim::viewing {

SavedNetworks::SavedNetworks(const SavedRun& run) {
  const std::string group = "/run/networks/";
  if (!run.file.has(group + "_vertices")) return;
  vertices = run.numbers(group + "_vertices");
  const auto position_of = [&](double vertex) {
    const auto found = std::ranges::lower_bound(vertices, vertex);
    if (found == vertices.end())
      throw bad_file(run.file.path(), 0, "an edge in {} leads to no vertex", group);
    return static_cast<int32_t>(found - vertices.begin());
  };
  std::vector<ir::Edge> all;
  for (const std::string& name : run.children("/run/networks")) {
    if (name == "_vertices") continue;
    const std::vector<double> ends = run.numbers(group + name);
    std::vector<ir::Edge>& list = edges[name];
    for (size_t i = 0; i + 1 < ends.size(); i += 2)
      all.push_back(list.emplace_back(ir::Edge{position_of(ends[i]), position_of(ends[i + 1])}));
  }
  points = lay_out(ir::make_graph(static_cast<int32_t>(vertices.size()), std::move(all)));
}

std::optional<Point> SavedNetworks::point_of(double vertex) const {
  const auto [found, end] = std::equal_range(vertices.begin(), vertices.end(), std::floor(vertex));
  return found == end ? std::nullopt : std::optional(points[found - vertices.begin()]);
}

}  // namespace absim::viewing
