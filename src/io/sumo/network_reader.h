// SUMO's .net.xml.
#pragma once

#include "io/sumo/network.h"
#include "io/sumo/xml_file.h"

namespace absim::sumo {

/// Adds to the `network`, whose links are not yet sorted.
void read_network(const XmlFile& file, Network& network, Unmodelled& unmodelled);

/// A <tlLogic>, here or in an additional file. The last plan for a signal is the one that runs.
void read_signal(const XmlFile& file, Node plan, Network& network);

}  // namespace absim::sumo
