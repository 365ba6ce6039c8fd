// Graphs from the files that other programs write, gzipped or not. docs/inputs.md lists them.
#pragma once

#include <vector>

#include "io/readers/edge_share.h"

namespace absim::readers {

/// The values of the key `format`.
std::vector<std::string> graph_formats();

/// Collective. Without that key, the format is told from the file's content and the ending of its
/// name.
NetworkShare read_network(const NetworkFile& file);

}  // namespace absim::readers
