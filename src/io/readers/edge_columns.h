// Decides which columns of an edge list hold the two ends and the weight.
#pragma once

#include "io/readers/edge_header.h"

namespace absim::readers {

struct EdgeColumns {
  size_t from = 0;
  size_t to = 1;  // the same as `from` if the people are the rows
  std::optional<size_t> weight;
  std::optional<size_t> attributes;  // a Python dictionary, as NetworkX writes it
  std::optional<size_t> direction;   // "Directed" or "Undirected", as Gephi writes it
};

/// The value of the key `source` for a file of groups in which each row is the next person.
constexpr const char* kByRow = "row";

/// The columns whose names mark them as the two ends, such as "from_node" and "to_node".
std::optional<EdgeColumns> named_ends(const Fields& header);

/// Follows the scenario's keys, or else the header, or else guesses. A guess is noted, and a
/// doubtful one refused.
EdgeColumns choose_columns(const InputFile& file, const EdgeRows& rows);

/// "From Node_ID" becomes "fromnodeid".
std::string plain(const std::string& name);

}  // namespace absim::readers
