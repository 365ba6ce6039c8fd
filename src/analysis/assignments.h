// Tells the variables that change from those that keep the value they were declared with.
#pragma once

#include <vector>

#include "ir/function.h"

namespace absim::analysis {

/// For each variable, whether it is a scalar that some statement assigns.
inline std::vector<bool> assigned_scalars(const ir::Function& function) {
  std::vector<bool> is_assigned(function.variables.size());
  ir::walk_block(function.body, [&](const ir::Stmt& stmt) {
    if (stmt.kind == ir::Stmt::Kind::Assign && stmt.args[0]->op == ir::Op::Variable)
      is_assigned[stmt.args[0]->index] = true;
  });
  return is_assigned;
}

}  // namespace absim::analysis
