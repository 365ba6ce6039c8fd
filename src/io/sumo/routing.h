// Finds the routes of trips, and checks those that are given.
//
// The model chooses a trip's route when it departs, by the travel times of that moment. It chooses
// among a few that are found here: the quickest, and then those that are quickest once the edges of
// the earlier ones are made slower.
#pragma once

#include "cluster/communicator.h"
#include "io/sumo/configuration.h"
#include "io/sumo/demand.h"

namespace absim::sumo {

/// Collective; the ranks share the searches. Leaves each route with its choices, up to
/// `route_choices` of them, and its stops with their legs.
void complete_routes(Demand& demand, const Network& network, const Configuration& configuration,
                     const cluster::Communicator& ranks, Unmodelled& unmodelled);

}  // namespace absim::sumo
