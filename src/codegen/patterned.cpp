#include "codegen/patterned.h"

#include <algorithm>

#include "analysis/searches.h"
#include "codegen/divergence.h"
#include "passes/dead_code.h"

namespace absim::codegen {

std::optional<Patterned> patterned(const ir::Program& program, const ir::Step& step) {
  std::vector<const ir::Stmt*> loops;
  ir::walk_block(step.code.body, [&](const ir::Stmt& stmt) {
    if (stmt.kind == ir::Stmt::Kind::Near) loops.push_back(&stmt);
  });
  const auto looks_around = [&](const ir::Stmt* near) {
    return near->index == step.population && is_centred(program, step, *near) &&
           ir::same(near->args[0], loops[0]->args[0]);
  };
  if (loops.empty() || !std::ranges::all_of(loops, looks_around) ||
      !analysis::may_form_lattice(program, step.population))
    return std::nullopt;

  Patterned result{step, loops[0]->args[0]};
  ir::walk_block(result.step.code.body, [](ir::Stmt& stmt) {
    if (stmt.kind != ir::Stmt::Kind::Near) return;
    stmt.args.resize(1);
    stmt.body.back().args[0] = ir::boolean(true);
  });
  passes::remove_dead_code(result.step.code);
  return result;
}

}  // namespace absim::codegen
