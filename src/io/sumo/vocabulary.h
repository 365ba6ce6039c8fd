// Which of SUMO's elements, attributes and options absim knows; vocabulary.txt lists them.
#pragma once

#include "io/sumo/network.h"
#include "io/sumo/xml_file.h"

namespace absim::sumo {

bool is_known_option(const std::string& name);

/// Counts all that is not known within a file's root element.
void count_unknown(const Element& root, Unmodelled& unmodelled);

}  // namespace absim::sumo
