// An undirected graph in compressed rows, without loops or repeated edges.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

namespace absim::ir {

struct Graph {
  std::vector<int32_t> starts = {0};  // vertex v's edges are [starts[v], starts[v + 1])
  std::vector<int32_t> targets;       // ascending for each vertex
  std::vector<double> weights;        // empty if all are 1
  std::vector<int64_t> labels;        // the file's ids, ascending; empty if they are 0, 1, 2...

  std::vector<std::string> names;  // empty unless the file calls its vertices by name

  int32_t vertices() const { return static_cast<int32_t>(starts.size()) - 1; }
  int64_t edges() const { return static_cast<int64_t>(targets.size()) / 2; }
  int64_t label(int32_t vertex) const { return labels.empty() ? vertex : labels[vertex]; }

  /// "with id 7" or "named 'ann'", for messages.
  std::string identify(int32_t vertex) const;
  std::span<const int32_t> adjacent(int32_t vertex) const {
    return std::span(targets).subspan(starts[vertex], starts[vertex + 1] - starts[vertex]);
  }
};

struct Edge {
  int32_t from = 0;
  int32_t to = 0;
  double weight = 1;
};

/// Directions are ignored and loops dropped. Of repeated edges the first one's weight stays.
Graph make_graph(int32_t vertices, std::vector<Edge> edges);

}  // namespace absim::ir
