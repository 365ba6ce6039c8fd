// A route lane by lane: where each lane leads, and how far it serves before a change is due.
#pragma once

#include "io/sumo/demand.h"

namespace absim::sumo {

/// One lane of one edge of a route.
struct Way {
  int lane = 0;
  bool is_open = false;
  bool may_go_left = false;
  bool may_go_right = false;
  int link = -1;     // to the next edge
  int next = -1;     // the way that the link leads to
  int skip = -1;     // the best way on the next edge
  int change = 0;    // lanes to the left to reach the best one; negative to the right
  double range = 0;  // metres from the lane's start
};

/// Edge by edge, from right to left. `next` and `skip` count from the first.
std::vector<Way> plan_lanes(const Network& network, const Edges& edges, Classes classes);

}  // namespace absim::sumo
