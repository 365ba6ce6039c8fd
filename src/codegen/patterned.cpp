#include "codegen/patterned.h"

#include <cmath>

#include "analysis/lattice_spacing.h"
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
  if (loops.empty() || !is_literal(loops[0]->args[0]) || !std::ranges::all_of(loops, looks_around))
    return std::nullopt;
  const double radius = std::abs(loops[0]->args[0]->value.real());
  if (!std::isnormal(radius) || analysis::lattice_spacing(program, step.population) == 0)
    return std::nullopt;

  Patterned result{step, radius};
  ir::walk_block(result.step.code.body, [](ir::Stmt& stmt) {
    if (stmt.kind != ir::Stmt::Kind::Near) return;
    stmt.args.resize(1);
    stmt.body.back().args[0] = ir::boolean(true);
  });
  passes::remove_dead_code(result.step.code);
  return result;
}

}  // namespace absim::codegen
