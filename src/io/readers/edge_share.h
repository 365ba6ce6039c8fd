// One rank's share of the edges in a network's file, between vertices as the file calls them.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "cluster/graph_slices.h"
#include "io/readers/input_file.h"
#include "io/readers/vertex_numbering.h"

namespace absim::readers {

/// What a reader is to read.
struct NetworkFile : InputFile {
  const ir::Network& network;
  const cluster::Communicator& ranks;
  /// If the model has made its vertices itself, the file's ids must be below this.
  std::optional<int32_t> vertex_count;

  bool has_groups() const { return network.kind == ir::Network::Kind::Groups; }
  bool is_directed() const { return network.kind == ir::Network::Kind::Directed; }

  /// Whether a single weight is all that the edges carry, or less.
  bool needs_only_weights() const;
  /// For messages about an id that is not below `vertex_count`.
  std::string no_such_vertex(const std::string& id) const;
};

/// The share of a file, once it has been read.
struct NetworkShare {
  bool has_names = false;  // for its vertices, on any rank
  /// The second is for groups, or for the second kind of vertex in a bipartite graph.
  std::array<Keys, 2> keys;
  bool has_two_kinds = false;
  bool groups_have_names = false;
  bool is_undirected = false;  // the file says so
  /// Its edges are between positions among those keys.
  cluster::EdgeTable table;

  /// In place of the table, from a file that lists the edges by vertex. Its targets count the
  /// file's rows.
  std::optional<ir::GraphSlice> by_vertex;
  std::vector<int32_t> rows;  // the position of each of its rows among the keys
  bool is_in_final_form = false;
};

/// That a graph may have on the ranks' machines.
int64_t most_vertices(const cluster::Communicator& ranks);

/// Collects a share. If there are two kinds, the second end of each edge is of another kind than
/// the first, even if the file calls them alike.
class EdgeShare {
 public:
  /// The id itself, or the position of a name.
  using Key = int64_t;

  explicit EdgeShare(bool has_two_kinds = false) : has_two_kinds_(has_two_kinds) {}

  /// The vertices have only names, or only ids, and so do the groups. `side` is 0 or 1.
  Key named(const std::string& name, int side = 0);
  /// The keys of the vertices that are called `texts`, which are added even if they get no edges.
  /// They are ids if those of all the `ranks` are whole numbers, unless the scenario says that they
  /// are names.
  std::vector<Key> add_vertices(const InputFile& file, const std::vector<std::string>& texts,
                                int side = 0, const cluster::Communicator& ranks = {});
  void add_vertex(Key key, int side = 0) { declared_.at(kind_of(side)).push_back(key); }
  /// This rank's part of the ids from 1 to `count`.
  void add_vertices_from_one(int64_t count, const cluster::Communicator& ranks, int side = 0);

  /// For all the edges, or for none, the reader also adds a row to `members`.
  void add_edge(Key from, Key to, double weight = 1) {
    if (weight != 1 || !weights_.empty()) add_weight(weight);
    ends_[0].push_back(from);
    ends_[1].push_back(to);
  }
  void reserve(size_t edges);

  /// Adds to the ids of the first kind.
  void shift_vertices(int64_t by);

  ir::Table members;
  bool is_undirected = false;  // the file says that all its edges are

  /// Collective.
  NetworkShare finish(const NetworkFile& file) &&;

 private:
  size_t kind_of(int side) const { return has_two_kinds_ ? side : 0; }
  void add_weight(double weight);
  /// Makes the ids of the second kind follow those of the first.
  void separate_kinds(const NetworkFile& file);
  void take_members(const NetworkFile& file, NetworkShare& share);
  void note_missing_names(const NetworkFile& file) const;
  void take_keys(size_t kind, bool are_names, NetworkShare& share);

  bool has_two_kinds_;
  std::array<std::unordered_map<std::string, Key>, 2> keys_;
  std::array<std::vector<std::string>, 2> names_;
  std::array<std::vector<Key>, 2> declared_;
  std::array<std::vector<Key>, 2> ends_;
  std::vector<double> weights_;  // empty for as long as all are 1
};

}  // namespace absim::readers
