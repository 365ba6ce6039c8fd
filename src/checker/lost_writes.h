// Warns of assignments that change only a copy which nothing reads afterwards. Modellers who come
// from Python or NetLogo expect such an assignment to change the original.
#pragma once

#include "checker/symbols.h"

namespace absim::checker {

/// Needs a model without errors.
void warn_of_lost_writes(Symbols& symbols);

}  // namespace absim::checker
