#include "passes/hoist_invariants.h"

#include <map>

#include "ir/printer.h"

namespace absim::passes {

void hoist_invariants(ir::Program& program) {
  std::map<std::string, ir::Expr> constants;  // by the text of what they equal
  const auto hoisted = [&](const ir::Expr& expr) -> ir::Expr {
    if (!expr->is_invariant) return nullptr;
    if (expr->size == 1) return expr;
    ir::Expr& constant = constants[print(program, expr)];
    if (!constant) constant = program.define_constant(expr);
    return constant;
  };
  for (auto* measures :
       {&program.space.extent, &program.space.real_min, &program.space.real_cell}) {
    for (ir::Expr& measure : *measures) measure = hoisted(measure);
  }
  for (ir::Step& step : program.steps) {
    ir::walk_block(step.code.body, [&](ir::Stmt& stmt) {
      for (ir::Expr& arg : stmt.args) arg = ir::rewrite(arg, hoisted);
    });
  }
}

}  // namespace absim::passes
