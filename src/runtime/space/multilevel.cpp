#include "runtime/space/multilevel.h"

#include <algorithm>
#include <numeric>
#include <optional>
#include <utility>

#include "runtime/space/label_propagation.h"
#include "runtime/space/partition.h"

namespace absim::space {
namespace {

constexpr int64_t kSmallGraph = 200'000;  // edges, which METIS cuts in about a tenth of a second
constexpr int64_t kLeastVerticesInPart = 128;
constexpr int64_t kLeastVertices = 1024;
constexpr int64_t kGrowthInLevel = 12;  // of a cluster, as a multiple of the mean load of a vertex
constexpr double kImbalance = 1.02;

/// A graph with a vertex for each cluster of a finer one.
struct CoarseGraph {
  std::vector<int32_t> vertex_of;  // for each vertex of the finer graph
  ir::Graph graph;
  std::vector<int64_t> loads;
  std::vector<int32_t> edge_weights;
};

/// Renames the labels to 0, 1, 2... in the order in which they appear, and returns their number.
int32_t renumber(std::vector<int32_t>& labels) {
  std::vector<int32_t> numbers(labels.size(), -1);
  int32_t count = 0;
  for (int32_t& label : labels) {
    if (numbers[label] < 0) numbers[label] = count++;
    label = numbers[label];
  }
  return count;
}

/// Runs of consecutive vertices, if they hold most of the edges. Where a graph is numbered in such
/// an order, they are better clusters than one sweep finds, and cost almost nothing.
std::optional<std::vector<int32_t>> runs_as_clusters(const ir::Graph& graph,
                                                     int64_t least_clusters) {
  constexpr int32_t kRun = 128;
  constexpr int32_t kStride = 61;  // between the vertices that are sampled
  if (graph.vertices() / kRun < least_clusters) return std::nullopt;
  int64_t inside = 0;
  int64_t all = 0;
  for (int64_t vertex = 0; vertex < graph.vertices(); vertex += kStride) {
    const std::span<const int32_t> others = graph.adjacent(static_cast<int32_t>(vertex));
    inside +=
        std::ranges::count_if(others, [&](int32_t other) { return other / kRun == vertex / kRun; });
    all += std::ssize(others);
  }
  if (10 * inside < 7 * all) return std::nullopt;
  std::vector<int32_t> clusters(graph.vertices());
  for (int32_t vertex = 0; vertex < graph.vertices(); ++vertex) clusters[vertex] = vertex / kRun;
  return clusters;
}

/// Each rank adds up the edges of an equal share of the clusters.
CoarseGraph contract(const LoadedGraph& fine, std::vector<int32_t> clusters,
                     const cluster::Communicator& ranks) {
  const int64_t count = renumber(clusters);
  CoarseGraph coarse{.loads = std::vector<int64_t>(count)};
  std::vector<int32_t> first_member(count, -1);
  std::vector<int32_t> next_member(clusters.size());
  for (int32_t vertex = fine.graph.vertices() - 1; vertex >= 0; --vertex) {
    coarse.loads[clusters[vertex]] += fine.loads[vertex];
    next_member[vertex] = std::exchange(first_member[clusters[vertex]], vertex);
  }

  std::vector<int32_t> degrees;
  std::vector<int32_t> targets;
  std::vector<int32_t> weights;
  std::vector<int32_t> slot_of(count, -1);  // in `targets`, of the latest edge to each cluster
  for (int64_t own = count * ranks.rank() / ranks.size();
       own < count * (ranks.rank() + 1) / ranks.size(); ++own) {
    const auto first_slot = static_cast<int32_t>(targets.size());
    for (int32_t member = first_member[own]; member >= 0; member = next_member[member]) {
      for (int32_t edge = fine.graph.starts[member]; edge < fine.graph.starts[member + 1]; ++edge) {
        const int32_t other = clusters[fine.graph.targets[edge]];
        if (other == own) continue;
        if (slot_of[other] < first_slot) {
          slot_of[other] = static_cast<int32_t>(targets.size());
          targets.push_back(other);
          weights.push_back(0);
        }
        weights[slot_of[other]] += fine.weight(edge);
      }
    }
    degrees.push_back(static_cast<int32_t>(targets.size()) - first_slot);
  }
  degrees = ranks.joined(degrees);
  std::partial_sum(degrees.begin(), degrees.end(), std::back_inserter(coarse.graph.starts));
  coarse.graph.targets = ranks.joined(std::exchange(targets, {}));
  coarse.edge_weights = ranks.joined(weights);
  coarse.vertex_of = std::move(clusters);
  return coarse;
}

std::vector<int32_t> partition_on_root(const LoadedGraph& loaded, std::span<const double> speeds,
                                       const cluster::Communicator& ranks) {
  cluster::Bytes bytes;
  ranks.together([&] {
    if (ranks.is_root())
      bytes = cluster::to_bytes(partition(loaded.graph, loaded.loads, speeds, loaded.edge_weights));
  });
  ranks.broadcast(bytes);
  return cluster::from_bytes<int32_t>(bytes);
}

std::vector<int32_t> partition_level(const LoadedGraph& loaded, std::span<const double> speeds,
                                     const cluster::Communicator& ranks) {
  const int64_t vertices = loaded.graph.vertices();
  const int64_t least_vertices =
      std::max(kLeastVertices, kLeastVerticesInPart * std::ssize(speeds));
  if (loaded.graph.edges() <= kSmallGraph || vertices <= 2 * least_vertices)
    return partition_on_root(loaded, speeds, ranks);

  const int64_t total = std::accumulate(loaded.loads.begin(), loaded.loads.end(), int64_t{0});
  const int64_t most_load = total / std::max(vertices / kGrowthInLevel, least_vertices);
  std::vector<int32_t> parts(vertices);
  {
    std::optional<std::vector<int32_t>> runs = runs_as_clusters(loaded.graph, least_vertices);
    const CoarseGraph coarse =
        contract(loaded, runs ? std::move(*runs) : find_clusters(loaded, most_load, ranks), ranks);
    const LoadedGraph next{coarse.graph, coarse.loads, coarse.edge_weights};
    // Some graphs hardly shrink, such as a star, whose leaves can only join its centre.
    const bool has_shrunk = coarse.graph.vertices() < vertices / 10 * 9;
    const std::vector<int32_t> coarse_parts =
        has_shrunk ? partition_level(next, speeds, ranks) : partition_on_root(next, speeds, ranks);
    std::ranges::transform(coarse.vertex_of, parts.begin(),
                           [&](int32_t vertex) { return coarse_parts[vertex]; });
  }
  const double all_speeds = std::accumulate(speeds.begin(), speeds.end(), 0.0);
  std::vector<int64_t> most_loads;
  for (const double speed : speeds)
    most_loads.push_back(
        static_cast<int64_t>(kImbalance * static_cast<double>(total) * speed / all_speeds));
  refine_parts(loaded, parts, most_loads, ranks);
  return parts;
}

}  // namespace

std::vector<int32_t> partition_directly(const ir::Graph& graph, std::span<const int64_t> loads,
                                        std::span<const double> speeds,
                                        const cluster::Communicator& ranks) {
  return partition_on_root({graph, loads}, speeds, ranks);
}

std::vector<int32_t> partition_large(const ir::Graph& graph, std::span<const int64_t> loads,
                                     std::span<const double> speeds,
                                     const cluster::Communicator& ranks) {
  if (graph.edges() <= kSmallGraph) return partition_directly(graph, loads, speeds, ranks);
  // Vertices without any load would let a cluster or a part grow without limit.
  std::vector<int64_t> positive(loads.begin(), loads.end());
  std::ranges::replace(positive, 0, 1);
  std::vector<int32_t> parts = partition_level({graph, positive}, speeds, ranks);
  // The clusters' outlines leave a cut ragged, so on a mesh that is numbered in order slabs can
  // win.
  std::vector<int32_t> slabs = slabs_of(positive, speeds);
  const int64_t total = std::accumulate(positive.begin(), positive.end(), int64_t{0});
  const bool are_balanced = std::ranges::max(positive) * 100 * std::ssize(speeds) <= total;
  return are_balanced &&
                 shared_edge_cut(graph, slabs, ranks) <= shared_edge_cut(graph, parts, ranks)
             ? slabs
             : parts;
}

int64_t shared_edge_cut(const ir::Graph& graph, std::span<const int32_t> parts,
                        const cluster::Communicator& ranks) {
  const auto [first, end] = own_slice(graph, ranks);
  int64_t ends = 0;
  for (int32_t vertex = first; vertex < end; ++vertex) {
    for (const int32_t other : graph.adjacent(vertex))
      ends += parts[other] != parts[vertex] ? 1 : 0;
  }
  return ranks.total(ends) / 2;
}

}  // namespace absim::space
