// From SUMO's files, or from nothing, to the tables of a traffic model.
#pragma once

#include "cluster/communicator.h"
#include "io/sumo/road_tables.h"

namespace absim::sumo {

struct Request {
  std::vector<std::string> networks;  // a .sumocfg among them names files of all three kinds
  std::vector<std::string> routes;
  std::vector<std::string> additional;
  double seconds = 0;  // of a timestep; 0 for that of the configuration, or else 0.25
  int route_choices = 1;
  double minor_penalty = 0;  // seconds, unless the configuration has its own
  uint64_t seed = 0;
  cluster::Communicator ranks;
  bool is_of_first_release = false;  // see first_release.h

  // Without a network.
  int grid_size = 8;
  int grid_lanes = 2;
  double block = 200;

  // Without routes.
  int64_t trips = 1000;
  double trips_per_second = 1;
};

struct Roads {
  RoadTables tables;
  std::vector<std::string> files;  // all that were read
  std::string warning;             // about what is not modelled
};

/// Collective.
Roads load(const Request& request);

}  // namespace absim::sumo
