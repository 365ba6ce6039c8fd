// The demand: vehicle types, routes and trips; and the detectors that count it.
#pragma once

#include <functional>
#include <optional>

#include "io/sumo/vehicle_classes.h"
#include "support/error.h"

namespace absim::sumo {

constexpr int64_t kMostTrips = 20'000'000;

struct Stop {
  int lane = 0;
  double offset = 0;
  double seconds = 0;
  std::optional<double> until;
  int leg = 0;  // which of the route's edges
};

using Edges = std::vector<int>;

struct Route {
  /// A route that is still to be found passes one edge of each of these in turn.
  std::vector<Edges> waypoints;
  /// The quickest through the empty network first. All have the same first and last edge.
  std::vector<Edges> choices;
  std::vector<double> seconds_in_junctions;  // for each choice
  Classes classes = 0;
  bool must_loop = false;  // it ends on its only waypoint, but further back than it starts
  std::vector<Stop> stops;
  int first_leg = 0;
  std::optional<int> last_leg;
  /// The error for a route that cannot be driven.
  std::function<Error(const std::string& cause)> blame;
};

struct Trip {
  /// The numbers are those that the model knows.
  enum class LaneRule { Given, Best, Free };

  std::string id;
  double depart = 0;
  int type = 0;
  int route = 0;
  double factor = 1;
  LaneRule lane_rule = LaneRule::Given;
  int depart_lane = -1;                 // or else the first that is open
  std::optional<double> depart_offset;  // from the end, if negative
  std::optional<double> depart_share;   // of the lane's length, in its place
  double depart_speed = 0;              // infinite for the speed that the driver wants
  bool may_depart_slower = false;
  std::optional<double> arrival_offset;
  std::optional<double> arrival_share;
  double timetable_shift = 0;  // of the stops of a flow's later vehicles
};

struct InductionLoop {
  std::string id;
  int lane = 0;
  double offset = 0;
  double period = 0;
};

/// Random numbers that are the same on every platform.
class RandomStream {
 public:
  /// Unless it `redraws`, a speed factor outside its type's range is moved to the nearer end.
  RandomStream(uint64_t seed, bool redraws) : seed_(seed), redraws_(redraws) {}

  double uniform();
  size_t below(size_t count) { return static_cast<size_t>(uniform() * static_cast<double>(count)); }
  double exponential();
  /// How much of the speed limit a driver of this type wants.
  double speed_factor(const VehicleType& type);

 private:
  uint64_t seed_;
  bool redraws_;
  int64_t draws_ = 0;
};

struct Demand {
  std::vector<VehicleType> types;
  std::vector<Route> routes;
  std::vector<Trip> trips;
  std::vector<InductionLoop> loops;
  std::optional<double> edge_period;  // of the counts on edges
  bool has_travellers = false;        // in its files, even if none is left for the run
};

/// Cars that set off as a Poisson process from the time `begin`, between edges drawn evenly from
/// those that connect.
Demand draw_demand(const Network& network, int64_t trips, double per_second, double begin,
                   RandomStream& random);

}  // namespace absim::sumo
