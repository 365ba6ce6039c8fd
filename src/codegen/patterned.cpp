#include "codegen/patterned.h"

#include <algorithm>

#include "analysis/searches.h"
#include "passes/dead_code.h"

namespace absim::codegen {

std::optional<Patterned> patterned(const ir::Program& program, const ir::Step& step) {
  std::vector<const ir::Stmt*> loops;
  ir::walk_block(step.code.body, [&](const ir::Stmt& stmt) {
    if (stmt.kind == ir::Stmt::Kind::Near) loops.push_back(&stmt);
  });
  const auto looks_around = [&](const ir::Stmt* near) {
    bool is_centred = near->index == step.population;
    for (int axis = 0; is_centred && axis < program.space.dimensions; ++axis) {
      const int column = program.populations[step.population].position + axis;
      is_centred = ir::same(near->args[1 + axis], ir::member(step.population, column, program.real,
                                                             ir::builtin(ir::Op::Row)));
    }
    return is_centred && ir::same(near->args[0], loops[0]->args[0]);
  };
  if (loops.empty() || !loops[0]->args[0]->is_invariant ||
      !std::ranges::all_of(loops, looks_around) ||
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
