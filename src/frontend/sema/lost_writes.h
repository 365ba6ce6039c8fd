// Warns of assignments that change only a copy which nothing reads afterwards. Modellers who come
// from Python or NetLogo expect such an assignment to change the original.
#pragma once

#include "frontend/sema/symbols.h"

namespace absim::frontend {

/// Needs a model without errors.
void warn_of_lost_writes(Symbols& symbols);

}  // namespace absim::frontend
