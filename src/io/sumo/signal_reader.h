// The programs of signals, and the times at which they are switched.
#pragma once

#include "io/sumo/network.h"
#include "io/sumo/xml_file.h"

namespace absim::sumo {

/// A <tlLogic>, in a network or in an additional file. The last program for a signal is the one
/// that runs.
void read_signal(const Element& logic, Network& network, Unmodelled& unmodelled);

/// A <wautJunction> with its <WAUT>. One that repeats does so up to the time `until`.
void read_switches(const Element& junction, const Element& schedule, double until,
                   Network& network);

}  // namespace absim::sumo
