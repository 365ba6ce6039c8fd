// Migration to places.
//
// The model's step function moves an agent that calls `migrate` at once, and keeps its old position
// in a column. admission.h then sends back those for whom there is no room.
#pragma once

#include "frontend/lower/function_lowering.h"

namespace absim::frontend {

/// The engine's column that `migrated()` reads.
constexpr const char* kMigratedColumn = "_migrated";

/// The columns in which an agent leaves its request, if the place may refuse it.
struct RequestColumns {
  RequestColumns(Symbols& symbols, int population);

  int asks;  // true if it has moved to another place
  int priority;
  int migrated;
  std::vector<int> home;  // where it goes back to
};

/// Declares the request's variables, at the top of a step function.
void prepare_migration(FunctionLowering& lowering);
void ask_to_migrate(FunctionLowering& lowering, const Value& place, const Expr& priority);

/// At the end of a step function that may ask: moves `result`.
void start_migration(FunctionLowering& lowering, Value& result);
Expr has_migrated(FunctionLowering& lowering);

}  // namespace absim::frontend
