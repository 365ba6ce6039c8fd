// Makes a graph from vertices as a file calls them: by number or by name.
#pragma once

#include <array>
#include <unordered_map>

#include "io/readers/input_file.h"
#include "ir/graph.h"

namespace absim::readers {

/// That a graph may have on this machine.
int64_t most_vertices();

/// For formats whose vertices are 1 to n.
ir::Graph numbered_from_one(int32_t vertices, std::vector<ir::Edge> edges);

/// Numbered vertices are kept in ascending order, and named ones in the order in which they first
/// appear. In a bipartite graph, the second end of each edge is of another kind than the first,
/// even if the file calls them alike; vertices of the second kind come after all of the first.
class GraphBuilder {
 public:
  /// The number itself, or the position of a name.
  using Key = int64_t;

  explicit GraphBuilder(bool is_bipartite = false) : is_bipartite_(is_bipartite) {}

  /// A graph has only names, or only numbers. `side` is 0 or 1.
  Key named(const std::string& name, int side = 0);
  /// The keys of the vertices that are called `texts`, which are added even if they get no edges.
  /// They are numbers if all are whole numbers, unless the scenario says that they are names.
  std::vector<Key> add_vertices(const InputFile& file, const std::vector<std::string>& texts,
                                int side = 0);
  void add_vertex(Key key, int side = 0) { declared_.at(side_of(side)).push_back(key); }
  void add_edge(Key from, Key to, double weight);
  void reserve(size_t edges);
  bool has_edges() const { return !edges_.empty(); }

  ir::Graph finish(const InputFile& file);

 private:
  size_t side_of(int side) const { return is_bipartite_ ? side : 0; }
  /// Makes the keys of the second kind follow those of the first.
  void separate_sides(const InputFile& file);

  /// Both give the distinct keys in ascending order, and set each edge's ends to positions among
  /// them. The first needs a table with an entry for each number from `least` to `greatest`.
  std::vector<Key> number_by_table(Key least, Key greatest);
  std::vector<Key> number_by_sorting();

  template <typename Visit>
  void each_key(const Visit& visit) const;

  bool is_bipartite_;
  std::array<std::unordered_map<std::string, Key>, 2> keys_;
  std::array<std::vector<std::string>, 2> names_;
  std::array<std::vector<Key>, 2> declared_;
  std::array<std::vector<Key>, 2> ends_;
  std::vector<ir::Edge> edges_;  // only their weights, until the end
};

/// The same graph with more vertices, which have no edges. They are called as the others are.
ir::Graph with_vertices(const ir::Graph& graph, const std::vector<std::string>& added);

}  // namespace absim::readers
