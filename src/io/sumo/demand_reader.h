// SUMO's route files and additional files.
#pragma once

#include "io/sumo/demand.h"

namespace absim::sumo {

/// Types and routes may stand in any of the files. Signal plans among them go to the `network`.
Demand read_demand(const std::vector<std::string>& paths, Network& network, RandomStream& random,
                   Unmodelled& unmodelled);

}  // namespace absim::sumo
