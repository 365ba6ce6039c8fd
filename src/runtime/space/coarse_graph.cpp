#include "runtime/space/coarse_graph.h"

#include <algorithm>
#include <bit>
#include <numeric>
#include <utility>

#include "cluster/graph_slices.h"
#include "support/edge_hash.h"
#include "support/key_table.h"

namespace absim::space {
namespace {

constexpr int32_t kRun = 128;

/// Renames the labels of all ranks to 0, 1, 2..., and returns how many there are.
int32_t renumber(std::vector<int32_t>& labels, const ir::Slices& slices,
                 const cluster::Communicator& ranks) {
  RowNumbers distinct({}, slices.total());
  distinct.translate(labels);
  const cluster::Lookup homes(ranks, slices, distinct.vertices());
  std::vector<int32_t> numbers(slices.size() + size_t{1});
  for (const int32_t label : homes.asked) numbers[label] = 1;
  ir::counts_to_starts(numbers);
  const ir::Slices used = cluster::slices_of_sizes(ranks, numbers.back());
  for (int32_t& number : numbers) number += used.first();
  numbers = homes.fetch(numbers);
  for (int32_t& label : labels) label = numbers[label];
  return used.total();
}

}  // namespace

// Each rank first adds up the edges of its own part of each cluster, which leaves far fewer to
// send.
void CoarseGraph::contract(const LoadedSlice& fine, int32_t total, std::span<const int32_t> ends,
                           int shift) {
  std::vector<int64_t> loads(clusters_.size());
  ir::Graph members{large_vector<int32_t>(clusters_.size() + 1),
                    large_vector<int32_t>(cluster_of_.size())};
  for (const int32_t cluster : cluster_of_) ++members.starts[cluster];
  std::partial_sum(members.starts.begin(), members.starts.end(), members.starts.begin());
  for (int32_t row = fine.graph.vertices() - 1; row >= 0; --row) {
    loads[cluster_of_[row]] += fine.loads[row];
    members.targets[--members.starts[cluster_of_[row]]] = row;
  }

  cluster::EdgeTable table;
  std::vector<int32_t> weights;
  reserve_large(table.edges, fine.graph.targets.size());
  reserve_large(weights, fine.graph.targets.size());
  std::vector<int32_t> slot_of = large_vector<int32_t>(
      clusters_.size(), -1);  // in the table, of the latest edge to each cluster
  for (int32_t own = 0; own < std::ssize(clusters_); ++own) {
    const auto first_slot = static_cast<int32_t>(weights.size());
    for (int32_t i = members.starts[own]; i < members.starts[own + 1]; ++i) {
      const int32_t member = members.targets[i];
      constexpr size_t kMembersAhead = 4;
      if (i + 2 * kMembersAhead < members.targets.size()) {
        __builtin_prefetch(&fine.graph.starts[members.targets[i + 2 * kMembersAhead]]);
        __builtin_prefetch(ends.data() + fine.graph.starts[members.targets[i + kMembersAhead]]);
      }
      for (int32_t edge = fine.graph.starts[member]; edge < fine.graph.starts[member + 1]; ++edge) {
        const int32_t other = ends[edge] >> shift;
        if (other == own) continue;
        if (slot_of[other] < first_slot) {
          slot_of[other] = static_cast<int32_t>(weights.size());
          table.edges.push_back({clusters_[own], clusters_[other]});
          weights.push_back(0);
        }
        int32_t& weight = weights[slot_of[other]];
        weight += std::min(fine.weight(edge), INT32_MAX - weight);
      }
    }
  }
  discard(members);
  table.members.columns = {ir::column_of(ir::Scalar::Int, std::exchange(weights, {}))};
  graph_ = cluster::make_slice(ranks_, total, std::move(table), cluster::ListedAt::Source,
                               cluster::Repeats::AddUp);
  loads_.resize(graph_.vertices());
  cluster::Lookup(ranks_, graph_.slices, clusters_).add(std::move(loads), loads_);
}

CoarseGraph::CoarseGraph(const SliceWithGhosts& fine, std::vector<int32_t> labels)
    : ranks_(fine.ranks) {
  const int32_t total = renumber(labels, fine.graph.slices, ranks_);
  labels = fine.with_ghosts(labels);
  RowNumbers touched({}, total);
  touched.translate(labels);
  clusters_ = touched.vertices();
  cluster_of_.assign(labels.begin(), labels.begin() + fine.rows.owned());
  std::vector<int32_t> ends = large_vector<int32_t>(fine.edges.targets.size());
  std::ranges::transform(fine.edges.targets, ends.begin(),
                         [&](int32_t row) { return labels[row]; });
  contract(fine, total, ends, 0);
  thin_out(fine.graph.all_targets / 2);
}

// In a graph without small communities, such as a random one, merging vertices merges few edges,
// and every level would take as long as the first. So light edges are dropped at random
// (Gottesbüren, Maas, Rosch, Sanders and Seemaier, "Linear-time multilevel graph partitioning via
// edge sparsification", 2025).
void CoarseGraph::thin_out(int64_t most_targets) {
  if (graph_.all_targets <= most_targets) return;
  ir::Column& weights = graph_.members.columns[0];
  const std::span<const int32_t> all_weights = loaded().edge_weights;
  const double chance_for_weight =
      static_cast<double>(most_targets) / static_cast<double>(ranks_.total(std::reduce(
                                              all_weights.begin(), all_weights.end(), int64_t{0})));
  int32_t kept = 0;
  for (int32_t row = 0; row < graph_.vertices(); ++row) {
    const int32_t vertex = graph_.slices.first() + row;
    for (int32_t edge = std::exchange(graph_.starts[row], kept); edge < graph_.starts[row + 1];
         ++edge) {
      const int32_t target = graph_.targets[kept] = graph_.targets[edge];
      const auto drawn = static_cast<uint32_t>(hash_of_edge(vertex, target) >> 32);
      const int32_t weight = all_weights[edge];
      weights.set(kept, {weight});
      kept += drawn * 0x1p-32 < chance_for_weight * weight ? 1 : 0;
    }
  }
  graph_.starts.back() = kept;
  graph_.targets.resize(kept);
  weights.resize(kept);
  graph_.all_targets = ranks_.total(kept);
}

std::optional<CoarseGraph> CoarseGraph::of_runs(const LoadedSlice& fine, int64_t least_clusters,
                                                const cluster::Communicator& ranks) {
  constexpr int32_t kStride = 61;  // between the vertices that are sampled
  const ir::GraphSlice& graph = fine.graph;
  const int32_t first = graph.slices.first();
  std::array<int64_t, 2> ends{};  // outside their run, and inside
  for (int64_t row = 0; row < graph.vertices(); row += kStride) {
    for (const int32_t other : graph.adjacent(static_cast<int32_t>(row)))
      ++ends.at(other / kRun == (first + row) / kRun ? 1 : 0);
  }
  ranks.sum(ends);
  const int32_t total = (graph.slices.total() - 1) / kRun + 1;
  if (total < least_clusters || 3 * ends[1] < 7 * ends[0]) return std::nullopt;

  CoarseGraph coarse(ranks);
  coarse.clusters_.resize(total);
  std::iota(coarse.clusters_.begin(), coarse.clusters_.end(), 0);
  coarse.cluster_of_ = large_vector<int32_t>(graph.vertices());
  for (int32_t row = 0; row < graph.vertices(); ++row)
    coarse.cluster_of_[row] = (first + row) / kRun;
  coarse.contract(fine, total, graph.targets, std::countr_zero(unsigned{kRun}));
  return coarse;
}

LoadedSlice CoarseGraph::loaded() const {
  const std::span weights = graph_.members.columns[0].bytes();
  return {
      graph_, loads_, {reinterpret_cast<const int32_t*>(weights.data()), graph_.targets.size()}};
}

std::vector<int32_t> CoarseGraph::project(const std::vector<int32_t>& parts) const {
  const std::vector<int32_t> of_clusters =
      cluster::Lookup(ranks_, graph_.slices, clusters_).fetch(parts);
  std::vector<int32_t> projected = large_vector<int32_t>(cluster_of_.size());
  std::ranges::transform(cluster_of_, projected.begin(),
                         [&](int32_t cluster) { return of_clusters[cluster]; });
  return projected;
}

}  // namespace absim::space
