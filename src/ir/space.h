// The space of a model: what its text declares, and what that comes to in one run.
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "ir/expr.h"
#include "ir/graph.h"
#include "ir/network.h"

namespace absim::ir {

/// Single precision holds every whole number up to this one.
constexpr int32_t kExactInSingle = 1 << 24;

/// What is known of a space without its size.
struct Topology {
  enum class Kind { None, Continuous, Grid, Graph };

  Kind kind = Kind::None;
  int dimensions = 0;  // on a graph, a position is (element, offset)
  bool periodic = false;
  bool is_scaled = false;     // a grid with a corner and cell size of its own, rather than 0 and 1
  std::vector<int> elements;  // the globals of an `env` array, whose graph has no edges
  std::vector<Network> networks;  // the main one first, if there is one
  bool are_places_input = false;  // as in `places: input`

  /// Whether it is a graph, and no `env` array.
  bool has_vertices() const { return kind == Kind::Graph && elements.empty(); }
  /// Whether the list is the one from groups to their members.
  bool lists_members(int list) const {
    return networks[network_of(list)].kind == Network::Kind::Groups &&
           list == backward_list(network_of(list));
  }
  /// Whether it is the one from vertices to their groups.
  bool lists_groups(int list) const {
    return networks[network_of(list)].kind == Network::Kind::Groups && !lists_members(list);
  }

  /// The axis of a position that an axis of the index follows. On a graph, a strip of the index is
  /// an element, so the two axes change places.
  int position_axis(int index_axis) const {
    if (index_axis >= dimensions) return 0;  // any column will do, as its scale is 0
    return kind == Kind::Graph ? 1 - index_axis : index_axis;
  }
};

/// The space of a Program. Its measures are invariants, with the meanings that they have in Space.
struct SpaceDeclaration : Topology {
  std::array<Expr, 3> min = all(literal(Scalar::Float64));
  std::array<Expr, 3> max = min;
  std::array<Expr, 3> extent = min;  // max - min, in the model's precision
  std::array<Expr, 3> size = all(integer(1));
  std::array<Expr, 3> cell = all(number(Scalar::Float64, 1));

  // Of a scaled grid: `min` and `cell` in the model's precision.
  std::array<Expr, 3> real_min = min;
  std::array<Expr, 3> real_cell = min;
  Expr has_weights = integer(0);  // 1 if some edge of the graph weighs other than 1

  /// Of a scaled grid. `index` counts cells, as a float.
  Expr middle_of_cell(int axis, const Expr& index) const {
    return real_min[axis] + (index + number(index->type, 0.5)) * real_cell[axis];
  }
  Expr places() const { return size[0] * size[1] * size[2]; }
  Expr line_length() const { return kind == Kind::Grid ? size[0] : integer(1); }

 private:
  static std::array<Expr, 3> all(const Expr& value) { return {value, value, value}; }
};

/// The space of one run.
struct Space : Topology {
  std::array<double, 3> min{};
  std::array<double, 3> max{};
  std::array<double, 3> cell{1, 1, 1};  // the sides of a grid's cell
  double granularity = 0;
  /// Places along each axis of a grid; for a graph, size[0] vertices or elements.
  std::array<int32_t, 3> size{1, 1, 1};
  // This rank's slices of a graph.
  Vertices vertices;
  std::vector<GraphSlice> edge_lists;
  std::optional<Partition> partition;  // if the scenario names one
  /// How the elements of an `env` array connect and how much work each will be, if a reader knows.
  Graph links;
  std::vector<int64_t> loads;

  int64_t places() const { return int64_t{size[0]} * size[1] * size[2]; }
  int64_t coordinate(int64_t place, int axis) const {
    for (int before = 0; before < axis; ++before) place /= size[before];
    return place % size[axis];
  }
  /// Places are stored in lines: along x in a grid, and otherwise of one vertex or element.
  int32_t line_length() const { return kind == Kind::Grid ? size[0] : 1; }
  /// For groups, the number of memberships.
  int64_t edges(int network) const {
    return edge_lists[forward_list(network)].all_targets /
           (networks[network].kind == Network::Kind::Undirected ? 2 : 1);
  }
};

}  // namespace absim::ir
