#include "ir/graph.h"

#include <algorithm>
#include <numeric>
#include <tuple>
#include <utility>

#include "support/error.h"
#include "support/strings.h"

namespace absim::ir {

std::string Graph::identify(int32_t vertex) const {
  return names.empty() ? fmt::format("with id {}", label(vertex))
                       : "named " + excerpt(names[vertex]);
}

namespace {

/// Sorts each vertex's edges by target, and keeps the first of those that have the same one.
void sort_and_merge(Graph& graph) {
  std::vector<std::pair<int32_t, double>> weighted;
  int32_t kept = 0;
  for (int32_t vertex = 0; vertex < graph.vertices(); ++vertex) {
    const int32_t first = std::exchange(graph.starts[vertex], kept);
    const int32_t end = graph.starts[vertex + 1];
    if (graph.weights.empty()) {
      std::sort(graph.targets.begin() + first, graph.targets.begin() + end);
    } else {
      weighted.clear();
      for (int32_t edge = first; edge < end; ++edge)
        weighted.emplace_back(graph.targets[edge], graph.weights[edge]);
      std::ranges::stable_sort(weighted, {}, &std::pair<int32_t, double>::first);
      for (int32_t edge = first; edge < end; ++edge)
        std::tie(graph.targets[edge], graph.weights[edge]) = weighted[edge - first];
    }
    for (int32_t edge = first; edge < end; ++edge) {
      if (kept > graph.starts[vertex] && graph.targets[kept - 1] == graph.targets[edge]) continue;
      if (!graph.weights.empty()) graph.weights[kept] = graph.weights[edge];
      graph.targets[kept++] = graph.targets[edge];
    }
  }
  graph.starts.back() = kept;
  graph.targets.resize(kept);
  if (!graph.weights.empty()) graph.weights.resize(kept);
  if (std::ranges::all_of(graph.weights, [](double weight) { return weight == 1; }))
    graph.weights = std::vector<double>();
  // Files that list each edge in both directions would keep twice the memory.
  if (graph.targets.size() < graph.targets.capacity() / 4 * 3) {
    graph.targets.shrink_to_fit();
    graph.weights.shrink_to_fit();
  }
}

}  // namespace

// A counting sort by vertex keeps the edges of each vertex in the order of the list.
Graph make_graph(int32_t vertices, std::vector<Edge> edges) {
  std::erase_if(edges, [](const Edge& edge) { return edge.from == edge.to; });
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
    for (const auto& [from, to] : {std::pair(edge.from, edge.to), std::pair(edge.to, edge.from)}) {
      if (weighted) graph.weights[next[from]] = edge.weight;
      graph.targets[next[from]++] = to;
    }
  }
  edges = std::vector<Edge>();
  sort_and_merge(graph);
  return graph;
}

}  // namespace absim::ir
