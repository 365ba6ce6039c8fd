// Graphs in compressed rows.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace absim::ir {

struct Graph {
  std::vector<int32_t> starts = {0};  // vertex v's edges are [starts[v], starts[v + 1])
  std::vector<int32_t> targets;

  int32_t vertices() const { return static_cast<int32_t>(starts.size()) - 1; }
  /// Of an undirected graph, which holds each edge at both of its ends.
  int64_t edges() const { return static_cast<int64_t>(targets.size()) / 2; }
  int32_t degree(int32_t vertex) const { return starts[vertex + 1] - starts[vertex]; }
  std::span<const int32_t> adjacent(int32_t vertex) const {
    return std::span(targets).subspan(starts[vertex], degree(vertex));
  }
};

struct Edge {
  int32_t from = 0;
  int32_t to = 0;
};

/// An undirected graph without loops or repeated edges. Each vertex's targets ascend.
Graph make_graph(int32_t vertices, std::vector<Edge> edges);

/// Turns the number of items in each row into the position of its first. The vector needs one more
/// entry than there are rows, which becomes the total.
void counts_to_starts(std::vector<int32_t>& counts);

}  // namespace absim::ir
