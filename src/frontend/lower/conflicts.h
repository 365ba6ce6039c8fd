// Conflict resolution, spelled out as ordinary steps: one remembers the state at the start of the
// timestep, one judges each agent against its rivals, and one rolls the losers back.
#pragma once

#include "frontend/lower/function_lowering.h"

namespace absim::frontend {

struct ConflictRule {
  const ast::Function* function = nullptr;
  int population = -1;
  Expr radius;  // null if there is none
  int radius_global = -1;
};

/// Checks the statement where it stands in main.
ConflictRule check_conflict_rule(FunctionLowering& main, const ast::Stmt& stmt);

/// Adds the steps to the model's schedule, which is otherwise complete.
void add_conflict_resolution(Symbols& symbols, const ConflictRule& rule);

}  // namespace absim::frontend
