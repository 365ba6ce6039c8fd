// A road network, as SUMO describes one: edges of parallel lanes, joined by links across junctions.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "io/sumo/signal.h"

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
  Classes may_go_left = kAllClasses;
  Classes may_go_right = kAllClasses;
  std::vector<std::pair<Classes, double>> restrictions;  // other speed limits

  double speed_for(Classes classes) const;
};

/// All the internal lanes of one connection, end to end.
struct Link : Track {
  enum class Rule { Priority, GiveWay, Stop, AllWayStop, Zipper, RailSignal };

  int from = 0;
  int to = 0;
  double wait = 0;  // how far in a vehicle may go before it gives way
  Rule rule = Rule::Priority;
  bool keeps_clear = true;
  std::optional<double> visibility;
  std::string signal;
  int signal_index = 0;
  std::vector<int> foes;    // the links that it gives way to
  std::vector<int> rivals;  // the links whose paths may meet its own
};

struct Edge {
  std::string id;
  int first_lane = 0;  // the rightmost
  int lanes = 0;
  std::string from;  // junctions
  std::string to;
};

struct Network {
  /// Puts each lane's links side by side, once all are there.
  void sort_links();

  std::vector<Edge> edges;
  std::vector<Lane> lanes;
  std::vector<Link> links;
  std::map<std::string, Signal> signals;
  std::unordered_map<std::string, int> edge_numbers;
  std::unordered_map<std::string, int> lane_numbers;
};

/// How often each thing came up that absim does not model.
using Unmodelled = std::map<std::string, int64_t>;

}  // namespace absim::sumo
