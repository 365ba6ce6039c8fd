#include "frontend/lower/geometry.h"

#include <algorithm>
#include <cmath>

#include "frontend/lower/references.h"
#include "support/format.h"

namespace absim::frontend {
namespace {

using Kind = ir::Space::Kind;

/// Wraps a coordinate into [min, max) along one axis.
Expr wrapped(FunctionLowering& lowering, const Expr& x, int axis) {
  const ir::SpaceDeclaration& space = lowering.symbols.space();
  const Expr min = lowering.number(space.min[axis]);
  const Expr max = lowering.number(space.max[axis]);
  const Expr starts_at_zero = equal(space.min[axis], ir::literal(Scalar::Float64));
  Expr moved = lowering.let("wrapped", make(Op::Wraparound, {x - min, max - min}));
  if (is_literal(starts_at_zero, 1)) return moved;
  // Adding `min` rounds, so a point that was inside is left as it was.
  const Expr shifted = lowering.let("shifted", min + moved);
  const Expr inside =
      select(at_most(min, x) & less(x, max), x, select(less(shifted, max), shifted, min));
  return lowering.let("wrapped", select(starts_at_zero, moved, inside));
}

/// This must round as `cell_along` of the kernels does, which sorts the agents into the cells.
Expr scaled_cell(FunctionLowering& lowering, const Expr& x, int axis) {
  const ir::SpaceDeclaration& space = lowering.symbols.space();
  const Expr scale = lowering.number(ir::number(Scalar::Float64, 1) / space.cell[axis]);
  const Expr index =
      lowering.let("cell", ir::convert(Scalar::Int, (x - space.real_min[axis]) * scale));
  return select(less(index, space.size[axis]), index, space.size[axis] - ir::integer(1));
}

/// The axes along which the space is cut into places.
int discrete_axes(const ir::SpaceDeclaration& space) {
  if (space.kind == Kind::Graph) return 1;
  return space.kind == Kind::Grid ? space.dimensions : 0;
}

}  // namespace

Expr dot(const std::vector<Expr>& a, const std::vector<Expr>& b) {
  Expr sum = a[0] * b[0];
  for (size_t i = 1; i < a.size(); ++i) sum = sum + a[i] * b[i];
  return sum;
}

std::vector<Expr> difference(FunctionLowering& lowering, const std::vector<Expr>& a,
                             const std::vector<Expr>& b) {
  // The environment's own constants may use `dist`.
  const ir::SpaceDeclaration& space =
      lowering.context == Context::Constant ? lowering.program().space : lowering.symbols.space();
  const bool wraps =
      lowering.context != Context::Constant && space.periodic && std::ssize(a) == space.dimensions;
  std::vector<Expr> result;
  for (size_t i = 0; i < a.size(); ++i) {
    Expr d = a[i] - b[i];
    if (wraps) d = make(Op::Shortest, {d, space.extent[i]});
    result.push_back(lowering.let(fmt::format("d{}", "xyz"[i]), d));
  }
  return result;
}

std::vector<Expr> position_of(FunctionLowering& lowering, const Value& value) {
  const int dimensions = lowering.symbols.space().dimensions;
  if (dimensions == 0) lowering.fail(value.range, "the model has no environment");
  const bool is_place =
      value.population() >= 0 && lowering.program().populations[value.population()].is_place();
  if (value.is(TypeKind::Reference) && !is_place)
    return position_of(lowering, dereferenced(lowering, value));
  if (is_place) {
    const Coordinates at =
        value.is(TypeKind::Place) ? coordinates_of(value) : referred_coordinates(lowering, value);
    std::vector<Expr> point;
    for (int axis = 0; axis < dimensions; ++axis) {
      point.push_back(ir::convert(lowering.real, at[axis]));
      if (lowering.symbols.space().is_scaled) {
        point.back() = lowering.symbols.space().middle_of_cell(axis, point.back());
        continue;
      }
      require_exact_coordinate(lowering, point.back(), lowering.symbols.space().size[axis],
                               lowering.location(value.range));
    }
    // A place that has not been set has no position, which is a fault once an agent is put there.
    if (value.is(TypeKind::Place) && lowering.may_be_unset(value))
      point[0] = select(less(at[0], ir::integer(0)), lowering.number(NAN), point[0]);
    return point;
  }
  if (!value.is(TypeKind::Agent))
    return lowering.converted(value, ir::vector_type(dimensions)).leaves;
  const ir::Population& population = lowering.program().populations[value.type->population];
  if (!population.has_position())
    lowering.fail(value.range, population.name() + " has no position");
  if (population.position + dimensions > population.declared) throw Abandoned();
  const auto first = value.leaves.begin() + population.position;
  return {first, first + dimensions};
}

void wrap_point(FunctionLowering& lowering, std::vector<Expr>& point) {
  const ir::SpaceDeclaration& space = lowering.symbols.space();
  for (int axis = 0; axis < space.dimensions && space.periodic; ++axis)
    point[axis] = wrapped(lowering, lowering.share(point[axis]), axis);
}

void require_exact_coordinate(FunctionLowering& lowering, const Expr& x, const Expr& count,
                              const Expr& location) {
  if (lowering.real != Scalar::Float32) return;
  lowering.check(
      at_most(count, ir::integer(ir::kExactInSingle)) |
          less(x, lowering.number(ir::kExactInSingle)),
      "a float near {} cannot tell one place from the next; number places with ints, or set "
      "'precision = \"double\"'",
      x, location);
}

std::vector<Expr> nearest_inside(FunctionLowering& lowering, std::vector<Expr> point) {
  const ir::SpaceDeclaration& space = lowering.symbols.space();
  wrap_point(lowering, point);
  const int axes = space.kind == Kind::Graph ? 1 : space.dimensions;
  for (int axis = 0; axis < axes && !space.periodic; ++axis) {
    const bool is_discrete = axis < discrete_axes(space) && !space.is_scaled;
    const Expr min = is_discrete ? lowering.number(0) : lowering.number(space.min[axis]);
    Expr max = lowering.number(is_discrete ? space.size[axis] : space.max[axis]);
    // The upper edge of a grid belongs to no cell, so a float just below it stands in.
    const double epsilon = lowering.real == Scalar::Float32 ? 0x1p-23 : 0x1p-52;
    if (is_discrete) max = max * lowering.number(1 - epsilon / 2);
    if (space.is_scaled)
      max = max - (make(Op::Abs, {max}) + space.real_cell[axis]) * lowering.number(epsilon);
    const Expr x = lowering.share(point[axis]);
    point[axis] = select(less(x, min), min, select(less(max, x), max, x));
  }
  return point;
}

Coordinates vertex_numbered(FunctionLowering& lowering, const Value& number) {
  const Expr vertex = lowering.share(lowering.converted(number, ir::int_type()).scalar());
  const Expr count = lowering.symbols.space().size[0];
  lowering.check(make(Op::InRange, {vertex, count}), "there is no place {} among {limit}", vertex,
                 lowering.location(number.range), count);
  return {lowering.let("vertex", make(Op::Bounded, {vertex, count})), ir::integer(0),
          ir::integer(0)};
}

void validate_point(FunctionLowering& lowering, std::vector<Expr>& point, const Expr& location) {
  const ir::SpaceDeclaration& space = lowering.symbols.space();
  for (int axis = 0; axis < space.dimensions; ++axis) {
    const Expr x = point[axis] = lowering.share(point[axis]);
    if (space.is_scaled && !space.periodic) {
      lowering.check(at_most(space.real_min[axis], x) & less(x, lowering.number(space.max[axis])),
                     fmt::format("the position is outside the grid: its {} is {{}}; "
                                 "keep_inside(position) gives the nearest point on it",
                                 "xyz"[axis]),
                     x, location);
      continue;
    }
    if (axis < discrete_axes(space) && !space.is_scaled)
      require_exact_coordinate(lowering, x, space.size[axis], location);
    if (axis >= discrete_axes(space) || space.periodic) {
      lowering.check(less(make(Op::Abs, {x}), lowering.number(INFINITY)),
                     fmt::format("the position is not finite: its {} is {{}}", "xyz"[axis]), x,
                     location);
      continue;
    }
    const Expr& size = space.size[axis];
    lowering.check(
        at_most(lowering.number(0), x) & less(x, lowering.number(size)),
        space.kind == Kind::Graph
            ? "the position names no element: its x is {}, and there are {limit}"
            : fmt::format(
                  "the position is outside the grid: its {} is {{}}, not in [0, {{limit}}); "
                  "keep_inside(position) gives the nearest point on it",
                  "xyz"[axis]),
        x, location, size);
  }
  wrap_point(lowering, point);
}

void validate_position(FunctionLowering& lowering, Value& agent, const Expr& location) {
  const int column = lowering.program().populations[agent.type->population].position;
  if (column < 0) return;
  std::vector<Expr> point = position_of(lowering, agent);
  validate_point(lowering, point, location);
  std::ranges::copy(point, agent.leaves.begin() + column);
}

Coordinates cell_of(FunctionLowering& lowering, const std::vector<Expr>& point) {
  const ir::SpaceDeclaration& space = lowering.symbols.space();
  Coordinates at = {ir::integer(0), ir::integer(0), ir::integer(0)};
  for (int axis = 0; axis < discrete_axes(space); ++axis) {
    const Expr index = space.is_scaled ? scaled_cell(lowering, point[axis], axis)
                                       : ir::convert(Scalar::Int, point[axis]);
    at[axis] =
        lowering.let(std::string(1, "xyz"[axis]), make(Op::Bounded, {index, space.size[axis]}));
  }
  return at;
}

Coordinates coordinates_of(const Value& place) {
  const auto x = place.leaves.end() - kPlaceLeaves;
  return {x[0], x[1], x[2]};
}

Coordinates required_coordinates(FunctionLowering& lowering, const Value& place) {
  Coordinates at = coordinates_of(place);
  if (!lowering.may_be_unset(place)) return at;
  lowering.check(at_most(ir::integer(0), at[0]),
                 fmt::format("this {} has not been set to a place that exists", place.type->name),
                 ir::integer(0), lowering.location(place.range));
  at[0] = lowering.let("x", make(Op::Bounded, {at[0], lowering.symbols.space().size[0]}));
  return at;
}

Expr id_of(FunctionLowering& lowering, const Value& agent_or_place) {
  if (agent_or_place.is(TypeKind::Agent)) return agent_or_place.leaves[ir::Population::kId];
  const auto& size = lowering.symbols.space().size;
  const auto [x, y, z] = coordinates_of(agent_or_place);
  return ir::convert(Scalar::Long, x + size[0] * (y + size[1] * z));
}

Value stored_row(FunctionLowering& lowering, int population, const Expr& row) {
  const ir::Population& stored = lowering.program().populations[population];
  Value value{stored.type};
  for (int column = 0; column < stored.declared; ++column) {
    value.leaves.push_back(ir::member(population, column, stored.columns[column].type, row));
  }
  return value;
}

Expr locate_line(FunctionLowering& lowering, int population, const Coordinates& at,
                 std::vector<Expr> offsets) {
  const ir::SpaceDeclaration& space = lowering.symbols.space();
  if (space.has_vertices()) {
    // A member at Row itself would count as the stepped place's own, even if it is of another type.
    const Expr row = locate_vertex(lowering, at[0]);
    return row->op == Op::Row ? lowering.declare("vertex_row", row) : row;
  }
  const Expr tile = space.kind == Kind::Graph ? at[0] : at[1] + space.size[1] * at[2];
  Expr row = lowering.variable({space.kind == Kind::Graph ? "vertex_row" : "line", Scalar::Int});
  offsets.insert(offsets.begin(), tile);
  lowering.add({.kind = ir::Stmt::Kind::Locate,
                .variable = row->index,
                .index = population,
                .args = std::move(offsets)});
  return row;
}

Value place_value(FunctionLowering& lowering, int population, const Coordinates& at, Expr tile) {
  if (!tile) tile = locate_line(lowering, population, at);
  const bool on_grid = lowering.symbols.space().kind == Kind::Grid;
  Value place = stored_row(lowering, population, on_grid ? make(Op::Offset, {tile, at[0]}) : tile);
  place.leaves.insert(place.leaves.end(), {at[0], at[1], at[2], lowering.number(1)});
  return place;
}

Expr locate_vertex(FunctionLowering& lowering, const Expr& vertex) {
  if (!lowering.on_device()) return vertex;
  if (vertex->op == Op::Coordinate) return ir::builtin(Op::Row);
  if (vertex->op == Op::Variable && lowering.rows_of_vertices.contains(vertex->index))
    return lowering.rows_of_vertices[vertex->index];
  Expr row = lowering.variable({"vertex_row", Scalar::Int});
  lowering.add({.kind = ir::Stmt::Kind::LocateVertex, .variable = row->index, .args = {vertex}});
  return row;
}

}  // namespace absim::frontend
