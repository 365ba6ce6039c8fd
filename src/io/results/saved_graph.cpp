#include "io/results/saved_graph.h"

#include <map>
#include <numeric>
#include <set>
#include <utility>

#include "cluster/graph_slices.h"
#include "io/results/result_file.h"

namespace absim::results {
namespace {

constexpr int32_t kMostDrawnVertices = 1500;
constexpr size_t kMostDrawnEdges = 20'000;

/// The first rank asks for the edges, and the others only answer.
class GraphSampler {
 public:
  GraphSampler(const ir::Space& space, const cluster::Communicator& ranks)
      : space_(space), ranks_(ranks), edges_(space.networks.size()) {}

  /// A breadth-first search, which starts again at the next vertex whenever it runs out.
  void search() {
    const int32_t total = space_.size[0];
    int32_t next_start = 0;
    while (true) {
      // A small graph needs no search, and single vertices are too slow a way through a sparse one.
      const bool is_stuck = frontier_.empty();
      for (int32_t starts = total <= kMostDrawnVertices ? total : 1 + next_start / 4;
           is_stuck && ranks_.is_root() && starts > 0 && next_start < total && has_room(); --starts)
        add_vertex(next_start++);
      if (!ranks_.any(!frontier_.empty() || (ranks_.is_root() && next_start < total && has_room())))
        return;
      const std::vector<int32_t> from = std::exchange(frontier_, {});
      for (int network = 0; network < std::ssize(space_.networks); ++network) follow(network, from);
    }
  }

  void write(Hdf5File& file) const {
    const auto put = [&](const std::string& name, const std::vector<int32_t>& numbers, int width) {
      ir::Column column(ir::Scalar::Int, width);
      column.append(std::as_bytes(std::span(numbers)));
      file.write("/run/networks/" + name, column,
                 {0, ranks_.total(static_cast<int64_t>(column.rows()))});
    };
    put("_vertices", {vertices_.begin(), vertices_.end()}, 1);
    for (size_t network = 0; network < edges_.size(); ++network) {
      std::vector<int32_t> ends;
      for (const auto& [from, to] : edges_[network]) ends.insert(ends.end(), {from, to});
      put(space_.networks[network].name, ends, 2);
    }
  }

 private:
  bool has_room() const { return std::ssize(vertices_) < kMostDrawnVertices; }

  bool add_vertex(int32_t vertex) {
    if (has_room() && vertices_.insert(vertex).second) frontier_.push_back(vertex);
    return vertices_.contains(vertex);
  }

  void add_edge(int network, int32_t from, int32_t to) {
    const bool is_directed = space_.networks[network].kind == ir::Network::Kind::Directed;
    if (from != to && add_vertex(from) && add_vertex(to) &&
        edges_[network].size() < kMostDrawnEdges)
      edges_[network].emplace(is_directed ? from : std::min(from, to),
                              is_directed ? to : std::max(from, to));
  }

  void follow(int network, const std::vector<int32_t>& vertices) {
    const auto fetch = [&](int list, const std::vector<int32_t>& rows) {
      return cluster::fetch_edges(ranks_, space_.edge_lists[list], rows);
    };
    const cluster::EdgeRows rows = fetch(ir::forward_list(network), vertices);
    if (space_.networks[network].kind != ir::Network::Kind::Groups) {
      for (int32_t row = 0; row < rows.vertices(); ++row) {
        for (const int32_t other : rows.adjacent(row)) add_edge(network, vertices[row], other);
      }
      return;
    }
    // A group is drawn as edges from the first of its members that is in the sample.
    std::map<int32_t, int32_t> firsts;
    for (int32_t row = 0; row < rows.vertices(); ++row) {
      for (const int32_t group : rows.adjacent(row)) {
        if (groups_.emplace(network, group).second) firsts[group] = vertices[row];
      }
    }
    std::vector<int32_t> groups;
    for (const auto& entry : firsts) groups.push_back(entry.first);
    const cluster::EdgeRows members = fetch(ir::backward_list(network), groups);
    for (int32_t row = 0; row < members.vertices(); ++row) {
      for (const int32_t member : members.adjacent(row))
        add_edge(network, firsts[groups[row]], member);
    }
  }

  const ir::Space& space_;
  const cluster::Communicator& ranks_;
  std::set<int32_t> vertices_;
  std::vector<int32_t> frontier_;
  std::set<std::pair<int, int32_t>> groups_;  // with their networks
  std::vector<std::set<std::pair<int32_t, int32_t>>> edges_;
};

void write_list(Hdf5File& file, const ir::Network& network, const ir::GraphSlice& list,
                const cluster::Communicator& ranks) {
  const std::string group = "/" + network.name;
  cluster::Slice edges{list.members, ranks.total_before(std::ssize(list.targets)),
                       list.all_targets};
  std::vector<int64_t> starts(list.starts.begin(),
                              list.starts.end() - (ranks.rank() + 1 == ranks.size() ? 0 : 1));
  for (int64_t& start : starts) start += edges.offset;
  file.write(group + "/indptr", ir::column_of(ir::Scalar::Long, starts),
             {list.slices.first(), list.slices.total() + 1});
  file.write(group + "/indices", ir::column_of(ir::Scalar::Int, list.targets),
             {edges.offset, edges.total});
  if (!list.members.columns.empty()) write_fields(file, group, *network.members, edges, 0);
}

}  // namespace

void write_graph(Hdf5File& file, const ir::Space& space, const cluster::Communicator& ranks) {
  const ir::Vertices& vertices = space.vertices;
  if (vertices.called == ir::Vertices::Called::ByName) file.write_texts("/names", vertices.names);
  if (vertices.called == ir::Vertices::Called::ById)
    file.write("/ids", ir::column_of(ir::Scalar::Long, vertices.ids),
               {vertices.slices.first(), vertices.slices.total()});
  for (int network = 0; network < std::ssize(space.networks); ++network)
    write_list(file, space.networks[network], space.edge_lists[ir::forward_list(network)], ranks);
}

void write_graph_sample(Hdf5File& file, const ir::Space& space,
                        const cluster::Communicator& ranks) {
  if (space.networks.empty()) return;
  GraphSampler sampler(space, ranks);
  sampler.search();
  sampler.write(file);
}

}  // namespace absim::results
