#include "codegen/patterned.h"

#include <algorithm>

#include "analysis/searches.h"
#include "codegen/divergence.h"
#include "passes/dead_code.h"

namespace absim::codegen {

std::optional<Patterned> patterned(const ir::Program& program, const ir::Step& step) {
  if (!analysis::may_form_lattice(program, step.population)) return std::nullopt;
  Patterned result{step};
  ir::walk_block(result.step.code.body, [&](ir::Stmt& stmt) {
    if (stmt.kind != ir::Stmt::Kind::Near || stmt.index != step.population ||
        !is_centred(program, step, stmt) ||
        (result.radius && !ir::same(stmt.args[0], result.radius)))
      return;
    result.radius = stmt.args[0];
    stmt.args.resize(1);
    stmt.body.back().args[0] = ir::boolean(true);
  });
  if (!result.radius) return std::nullopt;
  passes::remove_dead_code(result.step.code);
  return result;
}

}  // namespace absim::codegen
