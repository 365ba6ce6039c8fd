// The networks of a graph as IR: their declarations, and the loops over their edges.
#pragma once

#include "frontend/lower/builtin_call.h"
#include "frontend/lower/query.h"

namespace absim::frontend {

ir::Network declare_network(Symbols& symbols, const ast::Record& record);

/// Which way the edges of a directed network are followed.
enum class Direction { Forward, Backward };

// These take calls of the form f(place[, network]).

/// Visits the other end of each edge, or the other members of each group, that exists in this
/// timestep.
void visit_neighbours(Call& call, const QueryLoop& loop, Direction direction);
/// How many places that would visit.
Expr count_neighbours(Call& call, Direction direction);

/// The members of the edge by which a loop has reached the place in its `variable`.
Value edge_to(FunctionLowering& lowering, const ast::Expr& variable);

}  // namespace absim::frontend
