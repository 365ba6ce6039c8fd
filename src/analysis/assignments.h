// Tells the variables that change from those that keep the value they were declared with.
#pragma once

#include <vector>

#include <functional>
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

/// The expression with each variable replaced by its entry in `values`. Null if one has none, or if
/// the expression has another part that is neither invariant nor allowed.
inline ir::Expr without_variables(const ir::Expr& expr, const std::vector<ir::Expr>& values,
                                  const std::function<bool(const ir::Node&)>& is_allowed) {
  constexpr int kLargestTree = 1000;  // replacing variables can double a tree again and again
  bool is_known = true;
  ir::walk(expr, [&](const ir::Node& node) {
    is_known &= node.op == ir::Op::Variable ? values[node.index] != nullptr
                                            : node.is_invariant || is_allowed(node);
  });
  if (!is_known) return nullptr;
  const ir::Expr whole = ir::rewrite(expr, [&](const ir::Expr& part) {
    return part->op == ir::Op::Variable ? values[part->index] : nullptr;
  });
  return whole->size <= kLargestTree ? whole : nullptr;
}

}  // namespace absim::analysis
