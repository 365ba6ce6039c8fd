// Moves arithmetic on params and other constants out of the step functions and into the prologue,
// where it is done once for a run. Afterwards every invariant that a kernel sees is a literal or a
// single constant, and a model in single precision needs no double on its devices.
#pragma once

#include "ir/program.h"

namespace absim::passes {

void hoist_invariants(ir::Program& program);

}  // namespace absim::passes
