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
    const std::string marks =
        signature.name({Kind::Marks, list, static_cast<int>(marks_of_loops.size())});
    const std::string is_active = bare(expressions.text(condition));
    const std::string edges =
        fmt::format("{}, {}, {}", signature.name({Kind::EdgeArray, list, ir::kStarts}),
                    signature.name({Kind::EdgeArray, list, ir::kTargets}),
                    signature.name({Kind::Readers, list}));
    marks_of_loops[loop] = marks;
    loops.block("", [&] {
      loops.line("int active = 0;");
      loops.block("FOR_STEP(word_of_rows, launch)", [&] {
        loops.line("uint bits = 0;");
        loops.line("FOR_ROWS_OF_WORD(row, bit, word_of_rows, {}) bits |= (uint)(({}) != 0) << bit;",
                   marks, is_active);
        loops.line("active += note_active({}, &launch, word_of_rows, bits, {});", marks, edges);
      });
      loops.line("count_active({}, &launch, active);", marks);
    });
  }
  if (marks_of_loops.empty()) return;
  code.block("if (launch.is_marking)", [&] {
    expressions.declare_ahead(code);
    code.append(loops);
    code.line("return;");
  });
}

}  // namespace absim::codegen
