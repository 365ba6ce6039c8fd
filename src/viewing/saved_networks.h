// The part of a run's networks that its result file keeps for drawing, laid out in the plane.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "viewing/graph_layout.h"
#include "viewing/saved_run.h"

namespace absim::viewing {

/// Empty for a run without networks.
struct SavedNetworks {
  explicit SavedNetworks(const SavedRun& run);

  /// Nothing for a vertex that is not drawn.
  std::optional<Point> point_of(double vertex) const;

  std::vector<double> vertices;  // their numbers, ascending
  std::vector<Point> points;
  std::map<std::string, std::vector<ir::Edge>>
      edges;  // by network; between positions in those lists
};

}  // namespace absim::viewing
