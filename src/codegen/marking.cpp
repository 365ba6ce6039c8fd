#include "codegen/marking.h"

#include <fmt/format.h>

#include "analysis/idle_loops.h"

namespace absim::codegen {

using Kind = Argument::Kind;

Marking::Marking(const ir::Program& program, const ir::Step& step, Target target,
                 Signature& signature) {
  // Devices that share a step would have to share its marks, and the fpga shape launches no step by
  // itself.
  if (target.counts || target.shape == Shape::Fpga) return;
  ExpressionWriter expressions(program, step, {.is_compact = true}, signature);
  Text loops;
  for (const auto& [loop, condition] : analysis::idle_loops(program, step)) {
    const int list = loop->index;
    const std::string marks = signature.name({Kind::Marks, list, static_cast<int>(guards.size())});
    const std::string is_active = bare(expressions.text(condition));
    const std::string edges =
        fmt::format("{}, {}, {}", signature.name({Kind::EdgeArray, list, ir::kStarts}),
                    signature.name({Kind::EdgeArray, list, ir::kTargets}),
                    signature.name({Kind::Readers, list}));
    guards[loop] = fmt::format("may_have_active_neighbour({}, &launch, row)", marks);
    loops.block("", [&] {
      loops.line("int active = 0;");
      loops.line("FOR_STEP(row, launch) active += ({}) != 0;", is_active);
      loops.line("count_active({}, &launch, active);", marks);
      loops.block(fmt::format("if (active > 0 && uses_marks({}, &launch))", marks), [&] {
        loops.line(
            "SCALAR_LOOP FOR_STEP(row, launch) if ({}) mark_neighbours({}, &launch, row, {});",
            is_active, marks, edges);
      });
    });
  }
  if (guards.empty()) return;
  code.block("if (launch.is_marking)", [&] {
    expressions.declare_globals(code);
    code.append(loops);
    code.line("return;");
  });
}

}  // namespace absim::codegen
