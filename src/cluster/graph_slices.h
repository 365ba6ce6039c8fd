// Makes the ranks' slices of a graph, and asks them about its vertices. All of this is collective.
#pragma once

#include <string>
#include <vector>

#include "cluster/communicator.h"
#include "ir/network.h"

namespace absim::cluster {

/// Some of a graph's edges. Those of all ranks, end to end, are in the order of their file.
struct EdgeTable {
  std::vector<ir::Edge> edges;
  ir::Table members;  // a row for each edge, unless it has no columns
};

/// Which end of an edge lists it.
enum class ListedAt { Source, Target, Both };

/// What becomes of edges between the same two vertices.
enum class Repeats {
  KeepFirst,
  KeepDifferent,  // in the order of the file; those with equal members count once
  AddUp,          // their one member, an int
};

void remove_loops(EdgeTable& table);

/// An edge list with `rows` rows in all. The slices get about equally many rows and edges.
ir::GraphSlice make_slice(const Communicator& ranks, int32_t rows, EdgeTable table,
                          ListedAt listed_at, Repeats repeats);

/// The reverse: an edge from each row of the slice to each of its targets. This alone is not
/// collective.
EdgeTable edges_of(const ir::GraphSlice& slice);

/// Some rows of an edge list.
struct EdgeRows : ir::Graph {
  ir::Table members;
};

/// Those that this rank names, from their homes.
EdgeRows fetch_edges(const Communicator& ranks, const ir::GraphSlice& list,
                     std::vector<int32_t> rows);
std::vector<int32_t> fetch_degrees(const Communicator& ranks, const ir::GraphSlice& list,
                                   std::vector<int32_t> rows);

/// Turns a column of vertices' numbers into the ids that their file gave them.
ir::Column ids_of(const Communicator& ranks, const ir::Vertices& vertices, ir::Column numbers);

/// "with id 7" or "named 'ann'", for messages. All ranks name the same agent or place.
std::string identify(const Communicator& ranks, const ir::Vertices& vertices, int64_t number);

}  // namespace absim::cluster
