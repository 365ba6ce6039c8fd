// SUMO's .net.xml.
#pragma once

#include "io/sumo/network.h"
#include "io/sumo/xml_file.h"

namespace absim::sumo {

/// Adds to the `network`, whose links are not yet sorted.
void read_network(const XmlFile& file, Network& network, Unmodelled& unmodelled);

}  // namespace absim::sumo
