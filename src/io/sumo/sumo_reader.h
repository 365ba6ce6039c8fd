// `roads: sumo { ... }`: SUMO's networks and routes as the tables that docs/road-tables.md lists.
#pragma once

#include "io/readers/reader.h"

namespace absim::sumo {

const readers::Reader& reader();

}  // namespace absim::sumo
