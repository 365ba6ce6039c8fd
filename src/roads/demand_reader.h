// SUMO's route files and additional files.
#pragma once

#include "roads/demand.h"

namespace absim::roads {

/// Types and routes may stand in any of the files. Signal plans among them go to the `network`.
Demand read_demand(const std::vector<std::string>& paths, Network& network, Dice& dice,
                   Unmodelled& unmodelled);

}  // namespace absim::roads
