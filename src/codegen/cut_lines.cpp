#include "codegen/cut_lines.h"

#include <map>

namespace absim::codegen {
namespace {

using ir::Expr;
using ir::Op;
using Kind = ir::Stmt::Kind;

class LineCutter {
 public:
  LineCutter(ir::Function& code, bool keeps_stencils)
      : code_(code), keeps_stencils_(keeps_stencils) {}

  /// `located` are the places whose rows the enclosing blocks have declared.
  void rewrite(ir::Block& block, std::vector<std::pair<Expr, Expr>> located) {
    ir::Block result;
    const std::function<Expr(const Expr&)> row_of = [&](const Expr& expr) -> Expr {
      const bool is_place = expr->op == Op::Offset && expr->operands[0]->op == Op::Variable &&
                            populations_.contains(expr->operands[0]->index);
      if (!is_place) return nullptr;
      for (const auto& [place, row] : located) {
        if (ir::same(place, expr)) return row;
      }
      const auto variable = static_cast<int>(code_.variables.size());
      code_.variables.push_back({"place_row", ir::Scalar::Int});
      result.push_back({.kind = Kind::Locate,
                        .variable = variable,
                        .index = populations_[expr->operands[0]->index],
                        .args = expr->operands});
      return located.emplace_back(expr, ir::make({.op = Op::Variable, .index = variable})).second;
    };
    for (ir::Stmt& stmt : block) {
      for (Expr& arg : stmt.args) arg = ir::rewrite(arg, row_of);
      if (stmt.kind == Kind::Locate && !(keeps_stencils_ && stmt.is_stencil())) {
        populations_[stmt.variable] = stmt.index;
        stmt = {.kind = Kind::Declare, .variable = stmt.variable, .args = {stmt.args[0]}};
      }
      rewrite(stmt.body, located);
      rewrite(stmt.otherwise, located);
      result.push_back(std::move(stmt));
    }
    block = std::move(result);
  }

 private:
  ir::Function& code_;
  bool keeps_stencils_;
  std::map<int, int> populations_;  // by the variable that now holds the number of a line
};

}  // namespace

ir::Step with_cut_lines(ir::Step step, bool keeps_stencils) {
  LineCutter(step.code, keeps_stencils).rewrite(step.code.body, {});
  return step;
}

}  // namespace absim::codegen
