// The vertices that a rank holds, each in a row: first its own, ascending, and then its ghosts.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "ir/graph.h"
#include "numerics/interface.h"

namespace absim::space {

class RowNumbers {
 public:
  /// `own` ascend, and are below `total`.
  RowNumbers(std::vector<int32_t> own, int32_t total);

  /// By row.
  const std::vector<int32_t>& vertices() const { return vertices_; }
  int32_t held() const { return static_cast<int32_t>(vertices_.size()); }
  int32_t owned() const { return header().owned; }
  bool are_own_consecutive() const { return header().consecutive == owned(); }

  /// -1 for a vertex that has no row.
  int32_t find(int32_t vertex) const { return numerics::Shared::find_row(&header(), vertex); }
  /// The same for one of the own.
  int32_t find_own(int32_t vertex) const {
    if (are_own_consecutive()) {
      // Half of the events may be for other ranks, so a branch on the vertex would be guessed
      // wrong.
      const int32_t offset = vertex - header().first;
      return offset |
             -static_cast<int32_t>(static_cast<uint32_t>(offset) >= static_cast<uint32_t>(owned()));
    }
    const int32_t row = find(vertex);
    return row < owned() ? row : -1;
  }

  /// Replaces each vertex with its row. Those that have none become ghosts, in ascending order.
  void translate(std::span<int32_t> vertices);

  /// A RowMap and what follows it, for kernels.
  const std::vector<int32_t>& words() const { return words_; }

 private:
  using RowMap = numerics::Shared::RowMap;

  const RowMap& header() const { return *reinterpret_cast<const RowMap*>(words_.data()); }
  /// Adds the vertices from this row on, which ascend, to the keys.
  void add_keys(RowMap map, int32_t first_row);

  std::vector<int32_t> vertices_;
  std::vector<int32_t> words_;
  int32_t total_;
};

/// For each ghost, the own rows that have an edge to it. The `edges` are between rows.
ir::Graph readers_of_ghosts(const ir::Graph& edges, int32_t owned, int32_t held);

}  // namespace absim::space
