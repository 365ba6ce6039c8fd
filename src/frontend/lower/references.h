// References to agents and places, and reading through them.
#pragma once

#include "frontend/lower/function_lowering.h"
#include "frontend/lower/geometry.h"

namespace absim::frontend {

/// Whether one of the two is a reference that fits the other.
bool is_other_form_of(const Value& value, const ir::Type& type);

/// From an id, where -1 gives an empty reference.
Value reference_to(FunctionLowering& lowering, int population, const Expr& id);

/// Of an agent or a place. A reference stays as it is, and anything else is an error.
Value reference_to(FunctionLowering& lowering, const Value& value);

/// -1 for an empty reference.
Expr referred_id(const Value& reference);

/// The same, after a fault for an empty one. `action` completes "cannot ...".
Expr required_id(FunctionLowering& lowering, const Value& reference, const std::string& action);

/// Of a reference to a place. This reads nothing.
Coordinates referred_coordinates(FunctionLowering& lowering, const Value& reference);

/// The agent or place that a reference names. Faults if it is empty or dead. Any other value stays
/// as it is.
Value dereferenced(FunctionLowering& lowering, const Value& value);

/// The agent or place with an id that is known to exist.
Value fetched(FunctionLowering& lowering, int population, const Expr& id, SourceRange range);

Expr is_alive(FunctionLowering& lowering, const Value& reference);

}  // namespace absim::frontend
