// The quickest ways through an empty network.
#pragma once

#include "io/sumo/network.h"

namespace absim::sumo {

/// For one class of vehicle.
class Router {
 public:
  Router(const Network& network, Classes classes);

  bool may_use(int edge) const { return is_open_[edge]; }
  bool connects(int from, int to) const;
  bool reaches(int from, int to);
  /// The edges from `from` to `to`, or none. Further routes from the same edge are cheap.
  std::vector<int> route(int from, int to);

 private:
  struct Turn {
    int to;
    double seconds;  // across the junction and along that edge
  };

  std::vector<bool> is_open_;
  std::vector<std::vector<Turn>> turns_;

  // Dijkstra's search, which goes only as far as has been asked for.
  int origin_ = -1;
  std::vector<double> seconds_;
  std::vector<int> previous_;
  std::vector<int> reached_;  // which spares the next search from clearing all edges
  std::vector<std::pair<double, int>> frontier_;
};

}  // namespace absim::sumo
