// The readers of the graph formats. Each is defined in the file of its name.
#pragma once

#include <optional>
#include <string_view>

#include "io/readers/edge_share.h"
#include "io/readers/sliced_text.h"

namespace absim::readers {

// These are collective, and each rank reads its own part of the file.
EdgeShare read_edge_list(const NetworkFile& file, const SlicedText& text);
EdgeShare read_adjacency_list(const NetworkFile& file, const SlicedText& text);
EdgeShare read_matrix_market(const NetworkFile& file, const SlicedText& text);
EdgeShare read_metis(const NetworkFile& file, const SlicedText& text);
NetworkShare read_hdf5_graph(const NetworkFile& file);

// One rank reads the whole of these.
EdgeShare read_graphml(const NetworkFile& file, std::string_view text);
/// Unless `is_certain`, gives nothing for a text that does not look like a matrix.
std::optional<EdgeShare> read_adjacency_matrix(const InputFile& file, std::string_view text,
                                               bool is_certain);

}  // namespace absim::readers
