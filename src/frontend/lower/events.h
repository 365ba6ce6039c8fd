// Simulated time, and the handlers of events, which become one step.
#pragma once

#include "frontend/lower/function_lowering.h"

namespace absim::frontend {

std::vector<const ast::Function*> handlers_of(const Symbols& symbols);

/// The outbox of a type of event. Fails at `range` for any other type.
int outbox_of(FunctionLowering& lowering, const ir::Type& type, SourceRange range);

/// A column of the event that is being handled; see Op::Event.
Expr event_column(int outbox, int column, Scalar type);

/// From `simulate(until: ..., every: ..., lookahead: ...)`.
void declare_event_times(Symbols& symbols, const ast::Stmt& simulate);

/// Puts the stage of events first in the schedule.
void lower_handlers(Symbols& symbols, const ast::Stmt& simulate);

}  // namespace absim::frontend
