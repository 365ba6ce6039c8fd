// From SUMO's files, or from nothing, to the tables of a traffic model.
#pragma once

#include "io/sumo/road_tables.h"

namespace absim::sumo {

struct Request {
  std::vector<std::string> networks;  // a .sumocfg among them names files of all three kinds
  std::vector<std::string> routes;
  std::vector<std::string> additional;
  double seconds = 0.25;  // of a timestep
  uint64_t seed = 0;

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
  std::map<std::string, std::string> names;  // of the "edges" and "vehicles", one on each line
  std::vector<std::string> files;            // all that were read
  std::string warning;                       // about what is not modelled
};

Roads load(Request request);

}  // namespace absim::sumo
