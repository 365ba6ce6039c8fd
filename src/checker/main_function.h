// `main`, and through its `simulate` the schedule of a timestep.
#pragma once

#include "checker/symbols.h"

namespace absim::checker {

void lower_main(Symbols& symbols);

}  // namespace absim::checker
