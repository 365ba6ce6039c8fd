// Specialises a program for one run. Its constants become literals, and whatever they switch off
// is removed. The folded program computes the same bits as the general one.
#pragma once

#include "ir/bindings.h"

namespace absim::passes {

ir::Program fold_constants(ir::Program program, const ir::Bindings& bindings);

}  // namespace absim::passes
