// The quickest ways through an empty network.
#pragma once

#include "io/sumo/network.h"

namespace absim::sumo {

/// For one class of vehicle.
class Router {
 public:
  /// Giving way at a junction counts as `minor_penalty` seconds. An edge takes as long as its
  /// quickest lane, or with `keeps_lanes` as the lane that a link leads to.
  Router(const Network& network, Classes classes, double minor_penalty = 0,
         bool keeps_lanes = false);

  bool may_use(int edge) const { return is_open_[edge]; }
  bool connects(int from, int to) const;
  bool reaches(int from, int to) { return !route({from}, {to}).empty(); }
  /// The edges from one of `from` to one of `to`, or none. Further routes from the same edges are
  /// cheap.
  std::vector<int> route(const std::vector<int>& from, const std::vector<int>& to);
  /// The quickest way that leaves an edge and comes back to it, or none.
  std::vector<int> loop(int edge);

  /// Along a route, from the end of its first edge: in all, and in the junctions alone.
  double seconds_of(const std::vector<int>& edges) const;
  double seconds_in_junctions(const std::vector<int>& edges) const;

  /// Makes some edges seem that many times slower to later searches, until `forget_penalties`.
  void penalise(const std::vector<int>& edges, double factor);
  void forget_penalties();

 private:
  struct Turn {
    int to;
    double seconds;  // across the junction
  };

  void start_from(const std::vector<int>& edges);

  std::vector<bool> is_open_;
  std::vector<double> along_;  // the seconds on each edge
  std::vector<std::vector<Turn>> turns_;
  std::vector<double> penalties_;
  std::vector<int> penalised_;
  // Dijkstra's search, which goes only as far as has been asked for.
  std::vector<int> origins_;
  std::vector<double> seconds_;
  std::vector<int> previous_;
  std::vector<int> reached_;  // which spares the next search from clearing all edges
  std::vector<std::pair<double, int>> frontier_;
};

}  // namespace absim::sumo
