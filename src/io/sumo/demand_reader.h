// SUMO's route files and additional files.
#pragma once

#include <deque>

#include "io/sumo/configuration.h"
#include "io/sumo/demand.h"

namespace absim::sumo {

/// Reads the configuration's files, and those that they include, into `files`. The routes refer to
/// those until they are completed. Types and routes may stand in any of them. Signal programs go to
/// the `network`.
Demand read_demand(const Configuration& configuration, std::deque<XmlFile>& files, Network& network,
                   RandomStream& random, Unmodelled& unmodelled);

}  // namespace absim::sumo
