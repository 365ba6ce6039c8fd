// A network and its demand as the tables that a model reads. docs/traffic.md lists their columns.
#pragma once

#include "io/sumo/demand.h"
#include "ir/graph.h"
#include "ir/named_table.h"

namespace absim::sumo {

struct RoadTables {
  std::map<std::string, ir::NamedTable> tables;
  ir::Graph links;             // between the rows of "lanes"
  std::vector<int64_t> loads;  // of each of those rows, in vehicle-seconds
};

/// A timestep lasts `seconds`, and the first begins at the first departure.
RoadTables make_tables(const Network& network, const Demand& demand, double seconds);

}  // namespace absim::sumo
