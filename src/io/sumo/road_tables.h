// A network and its demand as the tables that a model reads. docs/road-tables.md lists them.
#pragma once

#include "io/sumo/conflicts.h"
#include "io/sumo/demand.h"
#include "ir/graph.h"
#include "ir/named_table.h"

namespace absim::sumo {

/// The table "lanes" has three kinds of row. First come the lanes. Then come the links, each of
/// which is one way across a junction. Last comes a depot for each edge, where vehicles wait to
/// enter.
struct RoadTables {
  explicit RoadTables(const Network& network)
      : first_link(static_cast<int>(network.lanes.size())),
        first_depot(first_link + static_cast<int>(network.links.size())),
        loads(first_depot + network.edges.size()) {}

  ir::NamedTable& operator[](const std::string& name) { return tables[name]; }
  /// Notes in the table `from` which rows of another `add` makes, as its columns first_NAME and
  /// end_NAME.
  void list(const std::string& from, const std::string& name, const std::string& other,
            const std::function<void()>& add) {
    tables[from].put("first_" + name, tables[other].rows());
    add();
    tables[from].put("end_" + name, tables[other].rows());
  }

  int first_link;
  int first_depot;
  std::map<std::string, ir::NamedTable> tables;
  std::map<std::string, std::string> names;  // of the rows of some tables, one on each line
  std::vector<ir::Edge> neighbours;          // among the rows of "lanes"
  std::vector<int64_t> loads;                // of each of those rows, in vehicle-seconds
};

struct Clock {
  double begin;  // of the configuration
  double start;  // of the first timestep, which is that of the first departure
  double step;
};

// Each is defined in the file of its tables. No input table may be empty, so those that could be
// start with a row that nothing points to.
void add_lane_tables(RoadTables& tables, const Network& network, const Conflicts& conflicts);
void add_signal_tables(RoadTables& tables, const Network& network, const Clock& clock);
void add_trip_tables(RoadTables& tables, const Network& network, const Demand& demand,
                     const Clock& clock);

}  // namespace absim::sumo
