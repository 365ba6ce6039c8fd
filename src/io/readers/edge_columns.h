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

/// For a file of groups, which may be a table of people: the keys that name its two columns, unless
/// the scenario does. The group's column is called as the network is, such as "household" or
/// "household_id" for "households".
void find_group_columns(InputFile& file, const Fields& header);

}  // namespace absim::readers
