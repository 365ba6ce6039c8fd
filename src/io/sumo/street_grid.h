// A town for scenarios without a network file.
#pragma once

#include "io/sumo/network.h"

namespace absim::sumo {

/// `size` by `size` junctions with signals, `block` metres apart, joined by two-way streets.
Network street_grid(int size, int lanes, double block);

}  // namespace absim::sumo
