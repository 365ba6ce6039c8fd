// The readers of the graph formats. Each is defined in the file of its name.
#pragma once

#include <string_view>

#include "io/readers/delimited.h"
#include "io/readers/input_file.h"
#include "ir/graph.h"

namespace absim::readers {

ir::Graph read_matrix_market(const InputFile& file, std::string_view text);
ir::Graph read_metis(const InputFile& file, std::string_view text);
ir::Graph read_graphml(const InputFile& file, std::string_view text);
ir::Graph read_edge_list(const InputFile& file, std::string_view text);
ir::Graph read_adjacency_list(const InputFile& file, std::string_view text);

/// Unless `is_certain`, gives nothing for a text that does not look like a matrix.
std::optional<ir::Graph> read_adjacency_matrix(const InputFile& file, std::string_view text,
                                               bool is_certain);

}  // namespace absim::readers
