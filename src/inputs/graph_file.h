// Graphs from edge lists, Matrix Market files and METIS files, gzipped or not.
#pragma once

#include <string>

#include "ir/graph.h"

namespace absim::inputs {

/// Matrix Market is known by its banner, and METIS by the ending .graph or .metis.
ir::Graph read_graph(const std::string& path);

}  // namespace absim::inputs
