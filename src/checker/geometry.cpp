#include "checker/geometry.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace absim::checker {
namespace {

using Kind = ir::Space::Kind;

template <typename Number>
Expr graph_array(Unit& unit, const std::string& name, const std::vector<Number>& numbers,
                 const Expr& index) {
  const int global = unit.symbols.global("(graph) " + name, true, [&] {
    ir::Column column(std::is_integral_v<Number> ? Scalar::Int : Scalar::Float64);
    column.append(std::as_bytes(std::span(numbers)));
    return std::is_integral_v<Number> ? column : column.converted(unit.real);
  });
  return global_element(unit.model(), global, index);
}

/// The axes along which the space is cut into places.
int discrete_axes(const ir::Space& space) {
  if (space.kind == Kind::Graph) return 1;
  return space.kind == Kind::Grid ? space.dimensions : 0;
}

}  // namespace

Expr dot(const std::vector<Expr>& a, const std::vector<Expr>& b) {
  Expr sum = a[0] * b[0];
  for (size_t i = 1; i < a.size(); ++i) sum = sum + a[i] * b[i];
  return sum;
}

std::vector<Expr> difference(Unit& unit, const std::vector<Expr>& a, const std::vector<Expr>& b) {
  // The environment's own constants may use `dist`.
  const ir::Space& space =
      unit.context == Context::Constant ? unit.model().space : unit.symbols.space();
  const bool wraps =
      unit.context != Context::Constant && space.periodic && std::ssize(a) == space.dimensions;
  std::vector<Expr> result;
  for (size_t i = 0; i < a.size(); ++i) {
    Expr d = a[i] - b[i];
    if (wraps) d = make(Op::Shortest, {d, unit.number(space.max[i] - space.min[i])});
    result.push_back(unit.let(fmt::format("d{}", "xyz"[i]), d));
  }
  return result;
}

std::vector<Expr> position_of(Unit& unit, const Value& value) {
  const int dimensions = unit.symbols.space().dimensions;
  if (dimensions == 0) unit.fail(value.range, "the model has no environment");
  if (value.is(TypeKind::Place)) {
    std::vector<Expr> point;
    for (int axis = 0; axis < dimensions; ++axis) {
      point.push_back(ir::convert(unit.real, coordinates_of(value)[axis]));
      require_exact_coordinate(unit, point.back(), unit.symbols.space().size[axis],
                               unit.location(value.range));
    }
    return point;
  }
  if (!value.is(TypeKind::Agent)) return unit.converted(value, ir::vector_type(dimensions)).leaves;
  const ir::Population& population = unit.model().populations[value.type->population];
  if (!population.has_position()) unit.fail(value.range, population.name() + " has no position");
  if (population.position + dimensions > population.declared) throw lang::Abandoned();
  const auto first = value.leaves.begin() + population.position;
  return {first, first + dimensions};
}

void wrap_point(Unit& unit, std::vector<Expr>& point) {
  const ir::Space& space = unit.symbols.space();
  for (int axis = 0; axis < space.dimensions && space.periodic; ++axis) {
    const Expr min = unit.number(space.min[axis]);
    const Expr max = unit.number(space.max[axis]);
    const Expr x = unit.share(point[axis]);
    if (space.min[axis] == 0) {
      point[axis] = unit.let("wrapped", make(Op::Wraparound, {x, max}));
      continue;
    }
    const Expr moved = unit.let("wrapped", min + make(Op::Wraparound, {x - min, max - min}));
    point[axis] = unit.let(
        "wrapped", select(at_most(min, x) & less(x, max), x, select(less(moved, max), moved, min)));
  }
}

void require_exact_coordinate(Unit& unit, const Expr& x, int64_t count, const Expr& location) {
  if (unit.real != Scalar::Float32 || count <= ir::kExactInSingle) return;
  unit.check(less(x, unit.number(ir::kExactInSingle)),
             "a float near {} cannot tell one place from the next; number places with ints, or set "
             "'precision = \"double\"'",
             x, location);
}

std::vector<Expr> nearest_inside(Unit& unit, std::vector<Expr> point) {
  const ir::Space& space = unit.symbols.space();
  wrap_point(unit, point);
  const int axes = space.kind == Kind::Graph ? 1 : space.dimensions;
  for (int axis = 0; axis < axes && !space.periodic; ++axis) {
    const bool is_discrete = axis < discrete_axes(space);
    const Expr min = unit.number(is_discrete ? 0 : space.min[axis]);
    Expr max = unit.number(is_discrete ? space.size[axis] : space.max[axis]);
    // The upper edge of a grid belongs to no cell. This product is the float just below it.
    if (is_discrete)
      max = max * unit.number(unit.real == Scalar::Float32 ? 1 - 0x1p-24 : 1 - 0x1p-53);
    const Expr x = unit.share(point[axis]);
    point[axis] = select(less(x, min), min, select(less(max, x), max, x));
  }
  return point;
}

Coordinates vertex_numbered(Unit& unit, const Value& number) {
  const Expr vertex = unit.share(unit.converted(number, ir::int_type()).scalar());
  const int32_t count = unit.symbols.space().size[0];
  unit.check(make(Op::InRange, {vertex, ir::integer(count)}),
             fmt::format("there is no place {{}} among {}", count), vertex,
             unit.location(number.range));
  return {unit.let("vertex", make(Op::Bounded, {vertex, ir::integer(count)})), ir::integer(0),
          ir::integer(0)};
}

void validate_point(Unit& unit, std::vector<Expr>& point, const Expr& location) {
  const ir::Space& space = unit.symbols.space();
  for (int axis = 0; axis < space.dimensions; ++axis) {
    const Expr x = point[axis] = unit.share(point[axis]);
    if (axis < discrete_axes(space)) require_exact_coordinate(unit, x, space.size[axis], location);
    if (axis >= discrete_axes(space) || space.periodic) {
      unit.check(less(make(Op::Abs, {x}), unit.number(INFINITY)),
                 fmt::format("the position is not finite: its {} is {{}}", "xyz"[axis]), x,
                 location);
      continue;
    }
    const int size = space.size[axis];
    unit.check(
        at_most(unit.number(0), x) & less(x, unit.number(size)),
        space.kind == Kind::Graph
            ? fmt::format("the position names no element: its x is {{}}, and there are {}", size)
            : fmt::format("the position is outside the grid: its {} is {{}}, not in [0, {}); "
                          "keep_inside(position) gives the nearest point on it",
                          "xyz"[axis], size),
        x, location);
  }
  wrap_point(unit, point);
}

void validate_position(Unit& unit, Value& agent, const Expr& location) {
  const int column = unit.model().populations[agent.type->population].position;
  if (column < 0) return;
  std::vector<Expr> point = position_of(unit, agent);
  validate_point(unit, point, location);
  std::ranges::copy(point, agent.leaves.begin() + column);
}

Coordinates cell_of(Unit& unit, const std::vector<Expr>& point) {
  const ir::Space& space = unit.symbols.space();
  Coordinates at = {ir::integer(0), ir::integer(0), ir::integer(0)};
  for (int axis = 0; axis < discrete_axes(space); ++axis) {
    at[axis] = unit.let(
        std::string(1, "xyz"[axis]),
        make(Op::Bounded, {ir::convert(Scalar::Int, point[axis]), ir::integer(space.size[axis])}));
  }
  return at;
}

Coordinates coordinates_of(const Value& place) {
  const auto x = place.leaves.end() - kPlaceLeaves;
  return {x[0], x[1], x[2]};
}

Expr id_of(Unit& unit, const Value& agent_or_place) {
  if (agent_or_place.is(TypeKind::Agent)) return agent_or_place.leaves[ir::Population::kId];
  const auto& size = unit.symbols.space().size;
  const auto [x, y, z] = coordinates_of(agent_or_place);
  return ir::convert(Scalar::Long, x + ir::integer(size[0]) * (y + ir::integer(size[1]) * z));
}

Value stored_row(Unit& unit, int population, const Expr& row) {
  const ir::Population& stored = unit.model().populations[population];
  Value value{stored.type};
  for (int column = 0; column < stored.declared; ++column) {
    value.leaves.push_back(ir::member(population, column, stored.columns[column].type, row));
  }
  return value;
}

Expr locate_tile(Unit& unit, int population, const Coordinates& at, std::vector<Expr> offsets) {
  const ir::Space& space = unit.symbols.space();
  const Expr tile = space.kind == Kind::Graph ? at[0] : at[1] + ir::integer(space.size[1]) * at[2];
  Expr row = unit.variable({space.kind == Kind::Graph ? "vertex_row" : "line", Scalar::Int});
  offsets.insert(offsets.begin(), tile);
  unit.add({.kind = ir::Stmt::Kind::Locate,
            .variable = row->index,
            .index = population,
            .args = std::move(offsets)});
  return row;
}

Value place_value(Unit& unit, int population, const Coordinates& at, Expr tile) {
  if (!tile) tile = locate_tile(unit, population, at);
  const bool on_grid = unit.symbols.space().kind == Kind::Grid;
  Value place = stored_row(unit, population,
                           on_grid ? unit.let("cell", make(Op::Offset, {tile, at[0]})) : tile);
  place.leaves.insert(place.leaves.end(), {at[0], at[1], at[2], unit.number(1)});
  return place;
}

std::pair<Expr, Expr> edges_of(Unit& unit, const Expr& vertex) {
  const ir::Graph& graph = unit.symbols.space().graph;
  if (graph.vertices() == 0) return {ir::integer(0), ir::integer(0)};
  return {graph_array(unit, "starts", graph.starts, vertex),
          graph_array(unit, "starts", graph.starts, vertex + ir::integer(1))};
}

Expr edge_target(Unit& unit, const Expr& edge) {
  return graph_array(unit, "targets", unit.symbols.space().graph.targets, edge);
}

Expr edge_weight(Unit& unit, const Expr& edge) {
  const std::vector<double>& weights = unit.symbols.space().graph.weights;
  return weights.empty() ? unit.number(1) : graph_array(unit, "weights", weights, edge);
}

}  // namespace absim::checker
