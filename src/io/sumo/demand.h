// The demand: vehicle types, routes and trips.
#pragma once

#include <functional>
#include <optional>

#include "io/sumo/router.h"
#include "io/sumo/vehicle_classes.h"
#include "support/error.h"

namespace absim::sumo {

constexpr int64_t kMostTrips = 20'000'000;

struct Route {
  std::vector<int> edges;
  bool has_gaps = false;  // the edges are only those to pass, and the rest is still to be found
  Classes classes = 0;
  /// The error for a route that cannot be driven.
  std::function<Error(const std::string& cause)> blame;
};

struct Trip {
  static constexpr int kFirstLane = -1;
  static constexpr int kBestLane = -2;

  std::string id;
  double depart = 0;
  int type = 0;
  int route = 0;
  double factor = 1;
  int depart_lane = kFirstLane;
  std::optional<double> depart_offset;  // from the end, if negative
  double depart_speed = 0;              // infinite for the speed that the driver wants
  std::optional<double> arrival_offset;
};

/// Random numbers that are the same on every platform.
class RandomStream {
 public:
  explicit RandomStream(uint64_t seed) : seed_(seed) {}
  double uniform();
  double exponential();
  /// How much of the speed limit a driver of this type wants.
  double speed_factor(const VehicleType& type);

 private:
  uint64_t seed_;
  int64_t draws_ = 0;
};

struct Demand {
  /// Fills the gaps of routes by the least travel time, checks them all, and sorts the trips by
  /// time.
  void complete(const Network& network);

  std::vector<VehicleType> types;
  std::vector<Route> routes;
  std::vector<Trip> trips;
};

/// Cars that set off as a Poisson process, between edges drawn evenly from those that connect.
Demand draw_demand(const Network& network, int64_t trips, double per_second, RandomStream& random);

}  // namespace absim::sumo
