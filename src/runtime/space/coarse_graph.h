// A graph with a vertex for each cluster of a finer one, in slices like that.
#pragma once

#include <optional>

#include "runtime/space/label_propagation.h"

namespace absim::space {

/// Every member but `loaded` is collective.
class CoarseGraph {
 public:
  /// `labels` are as `find_clusters` gives them.
  CoarseGraph(const SliceWithGhosts& fine, std::vector<int32_t> labels);

  /// With runs of consecutive vertices as clusters, if they hold most of the edges and are at least
  /// `least_clusters`. Where a graph is numbered in such an order, they are better clusters than
  /// one sweep finds, and cost almost nothing.
  static std::optional<CoarseGraph> of_runs(const LoadedSlice& fine, int64_t least_clusters,
                                            const cluster::Communicator& ranks);

  LoadedSlice loaded() const;

  /// The part of each vertex of the finer slice, from those of this one.
  std::vector<int32_t> project(const std::vector<int32_t>& parts) const;

 private:
  explicit CoarseGraph(const cluster::Communicator& ranks) : ranks_(ranks) {}

  void thin_out(int64_t most_targets);

  /// `ends[edge] >> shift` is the cluster at the end of an edge, as a position among `clusters_`.
  void contract(const LoadedSlice& fine, int32_t total, std::span<const int32_t> ends, int shift);

  const cluster::Communicator& ranks_;
  std::vector<int32_t> clusters_;    // those that the finer slice touches
  std::vector<int32_t> cluster_of_;  // for each of its vertices, as a position among those
  ir::GraphSlice graph_;
  std::vector<int64_t> loads_;
};

}  // namespace absim::space
