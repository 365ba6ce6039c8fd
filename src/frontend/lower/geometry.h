// Positions, distances and places in the model's space, as IR.
#pragma once

#include <array>

#include "frontend/lower/function_lowering.h"

namespace absim::frontend {

/// Of a place: x, y and z on a grid; the vertex, 0 and 0 on a graph.
using Coordinates = std::array<Expr, 3>;

Expr dot(const std::vector<Expr>& a, const std::vector<Expr>& b);

/// a - b, the shorter way round in a periodic space.
std::vector<Expr> difference(FunctionLowering& lowering, const std::vector<Expr>& a,
                             const std::vector<Expr>& b);

/// Of an agent or a place; a vector is its own position.
std::vector<Expr> position_of(FunctionLowering& lowering, const Value& value);

/// Brings a point into a periodic space, and leaves it alone in any other.
void wrap_point(FunctionLowering& lowering, std::vector<Expr>& point);

/// Faults if `x`, which numbers one of `count` places, is too great for the model's floats to tell
/// it from its neighbours. That can happen only in single precision.
void require_exact_coordinate(FunctionLowering& lowering, const Expr& x, const Expr& count,
                              const Expr& location);

/// The nearest point at which an agent can be.
std::vector<Expr> nearest_inside(FunctionLowering& lowering, std::vector<Expr> point);

/// The place with this number on a graph. Faults if there is none.
Coordinates vertex_numbered(FunctionLowering& lowering, const Value& number);

/// Wraps the point, and faults unless an agent can be there.
void validate_point(FunctionLowering& lowering, std::vector<Expr>& point, const Expr& location);
void validate_position(FunctionLowering& lowering, Value& agent, const Expr& location);

Coordinates cell_of(FunctionLowering& lowering, const std::vector<Expr>& point);
Coordinates coordinates_of(const Value& place);

/// The same, after a fault if the place has never been set.
Coordinates required_coordinates(FunctionLowering& lowering, const Value& place);

Expr id_of(FunctionLowering& lowering, const Value& agent_or_place);

/// The columns of a row. A place comes without its coordinates.
Value stored_row(FunctionLowering& lowering, int population, const Expr& row);

/// The row where a line of a grid starts, or of a vertex. `offsets` are the further args of a
/// Locate.
Expr locate_line(FunctionLowering& lowering, int population, const Coordinates& at,
                 std::vector<Expr> offsets = {});

/// The place at `at`; `tile` spares looking its tile up again.
Value place_value(FunctionLowering& lowering, int population, const Coordinates& at,
                  Expr tile = nullptr);

/// The row in which this rank holds a vertex of a graph.
Expr locate_vertex(FunctionLowering& lowering, const Expr& vertex);

}  // namespace absim::frontend
