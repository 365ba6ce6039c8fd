// A road network, as SUMO describes one: edges of parallel lanes, joined by links across junctions.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <unordered_map>
#include <vector>

namespace absim::sumo {

/// A bit for each class of vehicle.
using Classes = uint64_t;
constexpr Classes kAllClasses = ~Classes{0};

struct Point {
  double x = 0;
  double y = 0;
};

/// What lanes and links have in common.
struct Track {
  double length = 0;
  double speed = 0;
  Classes allowed = kAllClasses;
  std::vector<Point> shape;
};

struct Lane : Track {
  int edge = 0;
  int first_link = 0;
  int links = 0;
};

/// All the internal lanes of one connection, end to end.
struct Link : Track {
  int from = 0;
  int to = 0;
  double wait = 0;  // how far in a vehicle may go before it gives way
  bool is_minor = false;
  bool has_stop_sign = false;
  std::string signal;
  int signal_index = 0;
  std::vector<int> foes;  // the links that it gives way to
};

struct Edge {
  std::string id;
  int first_lane = 0;  // the rightmost
  int lanes = 0;
};

struct Signal {
  struct Phase {
    double seconds;
    std::string states;  // a letter for each link
  };

  double offset = 0;
  std::vector<Phase> phases;
  bool is_fixed = true;
};

struct Network {
  /// Puts each lane's links side by side, once all are there.
  void sort_links();

  std::vector<Edge> edges;
  std::vector<Lane> lanes;
  std::vector<Link> links;
  std::map<std::string, Signal> signals;
  std::unordered_map<std::string, int> edge_numbers;
};

/// How often each thing came up that absim does not model.
using Unmodelled = std::map<std::string, int64_t>;

}  // namespace absim::sumo
