#include "ir/graph.h"

#include <algorithm>
#include <numeric>

#include "support/error.h"
#include "support/strings.h"

namespace absim::ir {

std::string Graph::identify(int32_t vertex) const {
  return names.empty() ? fmt::format("with id {}", label(vertex))
                       : "named " + excerpt(names[vertex]);
}

Graph make_graph(int32_t vertices, std::vector<Edge> edges) {
  std::erase_if(edges, [](const Edge& edge) { return edge.from == edge.to; });
  for (Edge& edge : edges) {
    if (edge.from > edge.to) std::swap(edge.from, edge.to);
  }
  const auto ends = [](const Edge& edge) { return std::pair(edge.from, edge.to); };
  std::ranges::stable_sort(edges, {}, ends);
  const auto repeats = [&](const Edge& a, const Edge& b) { return ends(a) == ends(b); };
  edges.erase(std::unique(edges.begin(), edges.end(), repeats), edges.end());
  if (edges.size() > INT32_MAX / 2) throw bad_input("a graph may have at most 2^30 edges");

  Graph graph;
  graph.starts.assign(vertices + size_t{1}, 0);
  for (const Edge& edge : edges) {
    ++graph.starts[edge.from + 1];
    ++graph.starts[edge.to + 1];
  }
  std::partial_sum(graph.starts.begin(), graph.starts.end(), graph.starts.begin());

  const bool weighted = std::ranges::any_of(edges, [](const Edge& e) { return e.weight != 1; });
  graph.targets.resize(2 * edges.size());
  if (weighted) graph.weights.resize(graph.targets.size());
  std::vector<int32_t> next = graph.starts;
  for (const Edge& edge : edges) {
    for (const auto& [from, to] : {ends(edge), std::pair(edge.to, edge.from)}) {
      if (weighted) graph.weights[next[from]] = edge.weight;
      graph.targets[next[from]++] = to;
    }
  }
  return graph;
}

}  // namespace absim::ir
