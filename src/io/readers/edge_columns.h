// Decides which columns of an edge list hold the two ends and the weight.
#pragma once

#include "io/readers/edge_header.h"

namespace absim::readers {

struct EdgeColumns {
  size_t from = 0;
  size_t to = 1;
  std::optional<size_t> weight;
  std::optional<size_t> attributes;  // a Python dictionary, as NetworkX writes it
};

/// The columns whose names mark them as the two ends, such as "from_node" and "to_node".
std::optional<EdgeColumns> named_ends(const Fields& header);

/// Follows the scenario's keys, or else the header, or else guesses. A guess is noted, and a
/// doubtful one refused.
EdgeColumns choose_columns(const InputFile& file, const EdgeRows& rows);

}  // namespace absim::readers
