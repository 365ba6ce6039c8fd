#include "passes/dead_code.h"

namespace absim::passes {
namespace {

using Kind = ir::Stmt::Kind;

bool is_local(const ir::Node& node) {
  return node.op == ir::Op::Variable || node.op == ir::Op::Element;
}

/// The variable that the statement does nothing but set, or -1.
int variable_set_by(const ir::Stmt& stmt) {
  if (stmt.kind == Kind::Declare || stmt.locates()) return stmt.variable;
  return stmt.kind == Kind::Assign && is_local(*stmt.args[0]) ? stmt.args[0]->index : -1;
}

std::vector<bool> live_variables(const ir::Function& function) {
  std::vector<std::vector<int>> sources(function.variables.size());
  std::vector<int> pending;
  ir::walk_block(function.body, [&](const ir::Stmt& stmt) {
    const int target = variable_set_by(stmt);
    for (const ir::Expr& arg : stmt.args) {
      ir::walk(arg, [&](const ir::Node& node) {
        if (is_local(node)) (target < 0 ? pending : sources[target]).push_back(node.index);
      });
    }
  });
  std::vector<bool> live(function.variables.size());
  while (!pending.empty()) {
    const int variable = pending.back();
    pending.pop_back();
    if (live[variable]) continue;
    live[variable] = true;
    pending.insert(pending.end(), sources[variable].begin(), sources[variable].end());
  }
  return live;
}

/// Whether any statement went.
bool sweep(ir::Block& block, const std::vector<bool>& live) {
  bool changed = false;
  for (ir::Stmt& stmt : block) {
    changed |= sweep(stmt.body, live);
    changed |= sweep(stmt.otherwise, live);
  }
  const auto is_dead = [&](const ir::Stmt& stmt) {
    if (const int target = variable_set_by(stmt); target >= 0) return !live[target];
    const bool encloses = stmt.kind == Kind::If || stmt.kind == Kind::Scope ||
                          (stmt.is_loop() && stmt.kind != Kind::Loop);
    return encloses && stmt.body.empty() && stmt.otherwise.empty();
  };
  return std::erase_if(block, is_dead) > 0 || changed;
}

}  // namespace

void remove_dead_code(ir::Function& function) {
  while (sweep(function.body, live_variables(function))) {
  }
}

}  // namespace absim::passes
