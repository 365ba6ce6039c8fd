// `main`, and through its `simulate` the schedule of a timestep.
#pragma once

#include "frontend/sema/symbols.h"

namespace absim::frontend {

void lower_main(Symbols& symbols);

}  // namespace absim::frontend
