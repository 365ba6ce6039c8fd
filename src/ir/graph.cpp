#include "ir/graph.h"

#include <algorithm>
#include <utility>

#include "support/error.h"

namespace absim::ir {

void counts_to_starts(std::vector<int32_t>& counts) {
  int64_t total = 0;
  for (int32_t& count : counts) total += std::exchange(count, static_cast<int32_t>(total));
  if (total > INT32_MAX) throw bad_input("one rank can hold at most 2^30 edges; use more ranks");
}

Graph make_graph(int32_t vertices, std::vector<Edge> edges) {
  std::erase_if(edges, [](const Edge& edge) { return edge.from == edge.to; });
  std::vector<int32_t> next(vertices + size_t{1});
  for (const Edge& edge : edges) {
    ++next[edge.from];
    ++next[edge.to];
  }
  counts_to_starts(next);
  std::vector<int32_t> targets(next.back());
  for (const Edge& edge : edges) {
    targets[next[edge.from]++] = edge.to;
    targets[next[edge.to]++] = edge.from;
  }
  Graph graph;
  auto first = targets.begin();
  for (int32_t vertex = 0; vertex < vertices; ++vertex) {
    const auto end = targets.begin() + next[vertex];
    std::sort(first, end);
    std::unique_copy(std::exchange(first, end), end, std::back_inserter(graph.targets));
    graph.starts.push_back(static_cast<int32_t>(graph.targets.size()));
  }
  return graph;
}

}  // namespace absim::ir
