#include "passes/fold_constants.h"

#include <utility>

#include "analysis/assignments.h"
#include "passes/dead_code.h"

namespace absim::passes {
namespace {

using ir::Op;
using Kind = ir::Stmt::Kind;

class Folder {
 public:
  Folder(ir::Function& function, const ir::Bindings& bindings)
      : function_(function), bindings_(bindings) {}

  /// A branch that is removed may have held the only assignment to a variable, so this repeats.
  void run() {
    do {
      has_removed_branch_ = false;
      literals_.assign(function_.variables.size(), nullptr);
      is_assigned_ = analysis::assigned_scalars(function_);
      fold(function_.body);
    } while (has_removed_branch_);
  }

 private:
  ir::Expr literal_for(const ir::Expr& expr) const {
    if (expr->is_invariant) return ir::literal(expr->type, bindings_.value_of(expr));
    return expr->op == Op::Variable ? literals_[expr->index] : nullptr;
  }

  void fold(ir::Block& block) {
    for (ir::Stmt& stmt : std::exchange(block, {})) {
      for (ir::Expr& arg : stmt.args)
        arg = ir::rewrite(arg, [&](const ir::Expr& expr) { return literal_for(expr); });
      const bool is_known = !stmt.args.empty() && is_literal(stmt.args[0]);
      if (is_known && stmt.kind == Kind::If) {
        ir::Block& taken = is_literal(stmt.args[0], 0) ? stmt.otherwise : stmt.body;
        fold(taken);
        std::ranges::move(taken, std::back_inserter(block));
        has_removed_branch_ = true;
        continue;
      }
      if (stmt.kind == Kind::Check && is_literal(stmt.args[0], 1)) continue;
      if (is_known && stmt.kind == Kind::Declare && !is_assigned_[stmt.variable])
        literals_[stmt.variable] = stmt.args[0];
      fold(stmt.body);
      fold(stmt.otherwise);
      block.push_back(std::move(stmt));
    }
  }

  ir::Function& function_;
  const ir::Bindings& bindings_;
  std::vector<ir::Expr> literals_;  // for each variable that has one value
  std::vector<bool> is_assigned_;
  bool has_removed_branch_ = false;
};

}  // namespace

ir::Program fold_constants(ir::Program program, const ir::Bindings& bindings) {
  ir::SpaceDeclaration& space = program.space;
  for (auto* measures :
       {&space.min, &space.max, &space.extent, &space.size, &space.real_min, &space.real_cell}) {
    for (ir::Expr& measure : *measures)
      measure = ir::literal(measure->type, bindings.value_of(measure));
  }
  for (ir::Step& step : program.steps) {
    Folder(step.code, bindings).run();
    remove_dead_code(step.code);
  }
  for (ir::Function& function : program.functions) Folder(function, bindings).run();
  return program;
}

}  // namespace absim::passes
