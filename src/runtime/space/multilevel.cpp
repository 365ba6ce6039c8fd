#include "runtime/space/multilevel.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "runtime/space/coarse_graph.h"
#include "runtime/space/partition.h"

namespace absim::space {
namespace {

constexpr int64_t kSmallGraph =
    200'000;  // edges or vertices, which METIS cuts in about a tenth of a second
constexpr int64_t kLeastVerticesInPart = 128;
constexpr int64_t kLeastVertices = 512;
constexpr int64_t kGrowthInLevel = 12;  // of a cluster, as a multiple of the mean load of a vertex
constexpr double kImbalance = 1.02;

class Multilevel {
 public:
  Multilevel(const LoadedSlice& finest, std::span<const double> speeds,
             const cluster::Communicator& ranks)
      : speeds_(speeds),
        ranks_(ranks),
        total_load_(ranks.total(std::reduce(finest.loads.begin(), finest.loads.end()))),
        least_vertices_(std::max(kLeastVertices, kLeastVerticesInPart * std::ssize(speeds))) {
    const double all_speeds = std::reduce(speeds.begin(), speeds.end());
    for (const double speed : speeds)
      shares_.push_back(static_cast<double>(total_load_) * speed / all_speeds);
  }

  // The clusters' outlines leave a cut ragged, so on a graph that is numbered in order slabs can
  // win. They also let every rank tell a vertex's owner from its number.
  Cut cut(const LoadedSlice& slice) const {
    if (is_small(slice) && slice.graph.all_targets > 0) return cut_on_first_rank(slice);
    std::optional<Cut> slabs = cut_into_slabs(slice);
    if (slabs && slabs->edges == 0) return std::move(*slabs);
    // Refining is the costly part, and gains little where whole runs do no better than slabs.
    constexpr double kGainOfRefining = 1.08;
    std::optional<Cut> found;
    if (const std::optional<CoarseGraph> runs =
            CoarseGraph::of_runs(slice, least_vertices_, ranks_)) {
      const Cut coarse = cut_by_levels(runs->loaded());
      if (slabs &&
          static_cast<double>(slabs->edges) <= kGainOfRefining * static_cast<double>(coarse.edges))
        return std::move(*slabs);
      found = refined(SliceWithGhosts(slice, ranks_), runs->project(coarse.parts));
    } else {
      found = cut_by_levels(slice);
    }
    return std::move(slabs && slabs->edges <= found->edges ? *slabs : *found);
  }

 private:
  bool is_small(const LoadedSlice& slice) const {
    const int64_t vertices = slice.graph.slices.total();
    return std::max(slice.graph.all_targets / 2, vertices) <= kSmallGraph ||
           vertices <= 2 * least_vertices_;
  }

  Cut cut_by_levels(const LoadedSlice& slice) const {
    if (is_small(slice)) return cut_on_first_rank(slice);
    const SliceWithGhosts fine(slice, ranks_);
    const int64_t vertices = slice.graph.slices.total();
    std::vector<int32_t> parts;
    {
      const CoarseGraph coarse(
          fine,
          find_clusters(fine, total_load_ / std::max(vertices / kGrowthInLevel, least_vertices_)));
      const bool has_shrunk = coarse.loaded().graph.slices.total() < vertices / 10 * 9;
      parts = coarse.project(
          (has_shrunk ? cut_by_levels(coarse.loaded()) : cut_on_first_rank(coarse.loaded())).parts);
    }
    return refined(fine, std::move(parts));
  }

  Cut refined(const SliceWithGhosts& slice, std::vector<int32_t> parts) const {
    std::vector<int64_t> most_loads;
    for (const double share : shares_)
      most_loads.push_back(static_cast<int64_t>(kImbalance * share));
    refine_parts(slice, parts, most_loads);
    const int64_t edges = edge_cut(slice, parts);
    return {std::move(parts), edges};
  }

  template <typename T>
  std::vector<T> gathered(std::span<const T> own) const {
    return cluster::Route(ranks_, own.size(), [](size_t /*item*/) { return 0; })
        .send(std::vector(own.begin(), own.end()));
  }

  Cut cut_on_first_rank(const LoadedSlice& slice) const {
    std::vector<int32_t> degrees(slice.graph.vertices());
    for (int32_t row = 0; row < slice.graph.vertices(); ++row)
      degrees[row] = slice.graph.degree(row);
    const cluster::Route vertices(ranks_, degrees.size(), [](size_t /*vertex*/) { return 0; });
    ir::Graph whole{vertices.send(std::move(degrees)), gathered(std::span(slice.graph.targets))};
    const std::vector<int64_t> loads = gathered(slice.loads);
    const std::vector<int32_t> weights = gathered(slice.edge_weights);
    Cut cut;
    ranks_.together([&] {
      if (!ranks_.is_root()) return;
      whole.starts.push_back(0);
      ir::counts_to_starts(whole.starts);
      cut.parts = partition(whole, loads, speeds_, weights);
      cut.edges = edge_cut(whole, cut.parts, weights);
    });
    return {vertices.reply(std::move(cut.parts)), ranks_.total(cut.edges)};
  }

  /// Parts of consecutive vertices. Nothing if single vertices are too heavy to balance those.
  std::optional<Cut> cut_into_slabs(const LoadedSlice& slice) const {
    const ir::GraphSlice& graph = slice.graph;
    const int64_t heaviest =
        ranks_.greatest(slice.loads.empty() ? 0 : std::ranges::max(slice.loads));
    if (graph.all_targets > 0 && heaviest * 100 * std::ssize(speeds_) > total_load_)
      return std::nullopt;
    Cut cut{large_vector<int32_t>(graph.vertices())};
    std::vector<int64_t> ends(speeds_.size());  // at first the parts' sizes
    auto room = shares_[0] - static_cast<double>(ranks_.total_before(
                                 std::reduce(slice.loads.begin(), slice.loads.end())));
    for (int32_t row = 0, part = 0; row < graph.vertices(); ++row) {
      const auto load = static_cast<double>(slice.loads[row]);
      while (room <= load / 2 && part + 1 < std::ssize(speeds_)) room += shares_[++part];
      room -= load;
      cut.parts[row] = part;
    }
    for (auto first = cut.parts.begin(); first != cut.parts.end();) {
      const auto end = std::upper_bound(first, cut.parts.end(), *first);
      ends[*first] = end - first;
      first = end;
    }
    ranks_.sum(ends);
    std::partial_sum(ends.begin(), ends.end(), ends.begin());
    // Each edge between two parts is counted at its lower end.
    for (int32_t part = 0, first = 0; part < std::ssize(ends); ++part) {
      const auto end = static_cast<int32_t>(
          std::clamp<int64_t>(ends[part] - graph.slices.first(), 0, graph.vertices()));
      cut.edges +=
          std::count_if(graph.targets.begin() + graph.starts[std::exchange(first, end)],
                        graph.targets.begin() + graph.starts[end],
                        [beyond = ends[part]](int32_t target) { return target >= beyond; });
    }
    cut.edges = ranks_.total(cut.edges);
    return cut;
  }

  std::span<const double> speeds_;
  const cluster::Communicator& ranks_;
  int64_t total_load_;
  int64_t least_vertices_;
  std::vector<double> shares_;  // of that load, for each part
};

}  // namespace

Cut partition_slices(const LoadedSlice& slice, std::span<const double> speeds,
                     const cluster::Communicator& ranks) {
  return Multilevel(slice, speeds, ranks).cut(slice);
}

std::vector<int32_t> partition_on_first_rank(const ir::Graph& graph, std::span<const int64_t> loads,
                                             std::span<const double> speeds,
                                             const cluster::Communicator& ranks) {
  std::vector<int32_t> parts;
  ranks.together([&] {
    if (ranks.is_root()) parts = partition(graph, loads, speeds);
  });
  return ranks.joined(parts);
}

std::vector<int32_t> partition_by_slices(const ir::Graph& graph, std::span<const int64_t> loads,
                                         std::span<const double> speeds,
                                         const cluster::Communicator& ranks) {
  if (graph.edges() <= kSmallGraph) return partition_on_first_rank(graph, loads, speeds, ranks);
  ir::GraphSlice slice;
  slice.slices = cluster::even_slices(ranks, graph.vertices());
  slice.all_targets = std::ssize(graph.targets);
  std::vector<int64_t> own_loads;
  for (int32_t vertex = slice.slices.first(); slice.slices.is_own(vertex); ++vertex) {
    std::ranges::copy(graph.adjacent(vertex), std::back_inserter(slice.targets));
    slice.starts.push_back(static_cast<int32_t>(slice.targets.size()));
    own_loads.push_back(std::max<int64_t>(loads[vertex], 1));
  }
  return ranks.joined(partition_slices({slice, own_loads}, speeds, ranks).parts);
}

}  // namespace absim::space
