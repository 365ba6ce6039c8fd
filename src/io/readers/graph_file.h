// Graphs from the text files that other programs write, gzipped or not. docs/inputs.md lists them.
#pragma once

#include <vector>

#include "io/readers/input_file.h"
#include "ir/graph.h"

namespace absim::readers {

/// The values of the key `format`.
std::vector<std::string> graph_formats();

/// Without that key, the format is told from the file's content and the ending of its name.
ir::Graph read_graph(const InputFile& file);

}  // namespace absim::readers
