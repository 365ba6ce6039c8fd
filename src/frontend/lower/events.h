// Simulated time, and the handlers of events, which become one step.
#pragma once

#include "frontend/lower/function_lowering.h"

namespace absim::frontend {

/// Reads `simulate(until: ..., every: ..., lookahead: ...)` into the model.
void read_event_times(Symbols& symbols, const ast::Stmt& simulate);

/// Puts the stage of events first in the schedule.
void lower_handlers(Symbols& symbols, const ast::Stmt& simulate);

}  // namespace absim::frontend
