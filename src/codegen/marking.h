// The part of a step's kernel that marks the neighbours of active vertices, for its idle loops; see
// analysis/idle_loops.h. The engine launches it over all the rank's rows, in words of 32, just
// before the step itself.
#pragma once

#include <map>
#include <string>

#include "codegen/expression_writer.h"
#include "codegen/shape.h"

namespace absim::codegen {

struct Marking {
  Marking(const ir::Program& program, const ir::Step& step, Target target, Signature& signature);

  std::map<const ir::Stmt*, std::string> marks_of_loops;  // as in Variant
  Text code;                                              // none if there are no marks_of_loops
};

}  // namespace absim::codegen
