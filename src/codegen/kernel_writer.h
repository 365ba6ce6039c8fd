// The kernel of one step: the loop of its shape around one or two variants of its body.
#pragma once

#include "codegen/shape.h"
#include "codegen/signature.h"

namespace absim::codegen {

/// `kernel` comes with its name, lanes and effects, and the rest of it is filled in.
std::string write_kernel(const ir::Program& program, const ir::Step& step, Target target,
                         const GlobalLayout& globals, StepKernel& kernel);

}  // namespace absim::codegen
