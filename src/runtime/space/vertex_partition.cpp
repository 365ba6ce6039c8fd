#include "runtime/space/vertex_partition.h"

#include <algorithm>
#include <map>

#include "cluster/graph_slices.h"
#include "runtime/space/multilevel.h"
#include "runtime/space/partition.h"

namespace absim::space {
namespace {

using Kind = ir::Network::Kind;

/// One undirected graph that holds the edges of all the networks.
class JoinedNetworks {
 public:
  JoinedNetworks(const ir::Space& space, const cluster::Communicator& ranks) : graph_(&joined_) {
    if (space.networks.size() == 1 && space.networks[0].kind == Kind::Undirected) {
      graph_ = space.edge_lists.data();
      return;
    }
    cluster::EdgeTable table;
    for (int network = 0; network < std::ssize(space.networks); ++network) {
      const Kind kind = space.networks[network].kind;
      if (kind == Kind::Groups) {
        add_groups(space.edge_lists[ir::backward_list(network)], table.edges);
      } else {
        add_edges(space.edge_lists[ir::forward_list(network)], kind == Kind::Directed, table.edges);
      }
    }
    cluster::remove_loops(table);
    joined_ = cluster::make_slice(ranks, space.size[0], std::move(table), cluster::ListedAt::Both,
                                  cluster::Repeats::KeepFirst);
  }
  JoinedNetworks(const JoinedNetworks&) = delete;
  JoinedNetworks& operator=(const JoinedNetworks&) = delete;

  const ir::GraphSlice& graph() const { return *graph_; }

 private:
  static void add_edges(const ir::GraphSlice& list, bool is_directed,
                        std::vector<ir::Edge>& edges) {
    for (int32_t row = 0; row < list.vertices(); ++row) {
      const int32_t vertex = list.slices.first() + row;
      for (const int32_t target : list.adjacent(row)) {
        if (is_directed || vertex < target) edges.push_back({vertex, target});
      }
    }
  }

  /// Each member is joined to the one before it and to the first, which holds a group together
  /// without an edge for each pair.
  static void add_groups(const ir::GraphSlice& list, std::vector<ir::Edge>& edges) {
    for (int32_t group = 0; group < list.vertices(); ++group) {
      const std::span members = list.adjacent(group);
      for (size_t i = 1; i < members.size(); ++i) {
        edges.push_back({members[i - 1], members[i]});
        if (i > 1) edges.push_back({members[0], members[i]});
      }
    }
  }

  ir::GraphSlice joined_;
  const ir::GraphSlice* graph_;
};

/// Each pair of a new and an old owner stands for all the vertices that have it.
void keep_vertices_in_place(std::vector<int32_t>& owners, std::span<const int32_t> old,
                            std::span<const int64_t> loads, std::span<const double> speeds,
                            const cluster::Communicator& ranks) {
  std::map<std::pair<int32_t, int32_t>, int64_t> overlaps;
  for (int32_t part = 0; part < std::ssize(speeds) && ranks.is_root(); ++part)
    overlaps[{part, 0}] = 0;
  for (size_t row = 0; row < owners.size(); ++row) overlaps[{owners[row], old[row]}] += loads[row];
  std::vector<int32_t> parts;
  std::vector<int32_t> before;
  std::vector<int64_t> sums;
  for (const auto& [pair, sum] : overlaps) {
    parts.push_back(pair.first);
    before.push_back(pair.second);
    sums.push_back(sum);
  }
  parts = ranks.joined(parts);
  std::vector<int32_t> renamed = parts;
  before = ranks.joined(before);
  keep_in_place(renamed, before, ranks.joined(sums), speeds);
  std::vector<int32_t> names(speeds.size());
  for (size_t i = 0; i < parts.size(); ++i) names[parts[i]] = renamed[i];
  for (int32_t& owner : owners) owner = names[owner];
}

}  // namespace

void add_place_loads(const ir::Space& space, std::vector<int64_t>& loads,
                     const cluster::Communicator& ranks) {
  for (int64_t& load : loads) load += kLoadOfRow;
  for (int network = 0; network < std::ssize(space.networks); ++network) {
    if (space.networks[network].kind == Kind::Groups) {
      const ir::GraphSlice& groups = space.edge_lists[ir::backward_list(network)];
      std::vector<int64_t> sizes;
      for (int32_t group = 0; group < groups.vertices(); ++group)
        sizes.insert(sizes.end(), groups.degree(group), groups.degree(group));
      cluster::Lookup(ranks, space.vertices.slices, groups.targets).add(std::move(sizes), loads);
      continue;
    }
    for (const int number : {ir::forward_list(network), ir::backward_list(network)}) {
      const ir::GraphSlice& list = space.edge_lists[number];
      if (list.all_targets == 0) continue;
      std::vector<int32_t> degrees = large_vector<int32_t>(list.vertices());
      for (int32_t row = 0; row < list.vertices(); ++row) degrees[row] = list.degree(row);
      degrees = cluster::resliced(ranks, std::move(degrees), list.slices, space.vertices.slices);
      std::ranges::transform(loads, degrees, loads.begin(), std::plus());
    }
  }
}

VertexCut partition_vertices(const ir::Space& space, std::vector<int64_t> loads,
                             std::span<const double> speeds, const std::vector<int32_t>* old,
                             const cluster::Communicator& ranks) {
  const JoinedNetworks joined(space, ranks);
  const ir::Slices& slices = joined.graph().slices;
  std::ranges::replace(loads, 0, 1);
  loads = cluster::resliced(ranks, std::move(loads), space.vertices.slices, slices);
  Cut cut = partition_slices({joined.graph(), loads}, speeds, ranks);
  if (old != nullptr)
    keep_vertices_in_place(cut.parts, cluster::resliced(ranks, *old, space.vertices.slices, slices),
                           loads, speeds, ranks);
  return {cluster::resliced(ranks, std::move(cut.parts), slices, space.vertices.slices), cut.edges};
}

VertexCut given_partition(const ir::Space& space, const ir::Partition& partition,
                          const cluster::Communicator& ranks) {
  const JoinedNetworks joined(space, ranks);
  const auto owners_in = [&](const ir::Slices& slices) {
    return cluster::resliced(ranks, partition.owners, partition.slices, slices);
  };
  const SliceWithGhosts slice({joined.graph()}, ranks);
  const int64_t edges = edge_cut(slice, owners_in(joined.graph().slices));
  return {owners_in(space.vertices.slices), edges};
}

}  // namespace absim::space
