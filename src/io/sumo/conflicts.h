// Where the paths across a junction come so close that two vehicles would touch.
#pragma once

#include "io/sumo/network.h"

namespace absim::sumo {

/// Metres from the start of a link.
struct Stretch {
  double begin = 0;
  double end = 0;
};

struct Conflict {
  int rival;  // a link
  Stretch own;
  Stretch theirs;
  bool is_merge;  // the two end in one lane
};

/// For each link.
using Conflicts = std::vector<std::vector<Conflict>>;

Conflicts find_conflicts(const Network& network);

/// Moves back each waiting point that lies just within a conflict. Two links that both have waiting
/// points, and no conflict, no longer give way to one another.
void fit_links_to(const Conflicts& conflicts, Network& network);

/// For each point of a track's shape, its offset. A track's length need not be that of its shape.
std::vector<double> offsets_of_points(const Track& track);

}  // namespace absim::sumo
