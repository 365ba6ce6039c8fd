// Removes statements whose results nothing uses. Lowering copies whole agents freely and leaves it
// to this pass to find the members that a step function really reads.
#pragma once

#include "ir/function.h"

namespace absim::passes {

void remove_dead_code(ir::Function& function);

}  // namespace absim::passes
