// A network and its demand as the tables that a model reads. docs/traffic.md lists their columns.
#pragma once

#include "ir/graph.h"
#include "ir/sheet.h"
#include "roads/demand.h"

namespace absim::roads {

struct Sheets {
  std::map<std::string, ir::Sheet> tables;
  ir::Graph links;             // between the rows of "lanes"
  std::vector<int64_t> loads;  // of each of those rows, in vehicle-seconds
};

/// A timestep lasts `seconds`, and the first begins at the first departure.
Sheets make_sheets(const Network& network, const Demand& demand, double seconds);

}  // namespace absim::roads
