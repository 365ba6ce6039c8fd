// The list of `simulate`, and the step functions that main calls before it.
#pragma once

#include "frontend/lower/merge.h"

namespace absim::frontend {

/// A `repeat` becomes its entries, between one that starts it and one that ends it.
std::vector<Entry> lower_schedule(Symbols& symbols, std::span<const ast::ScheduleEntry> listed);

/// Makes callable those step functions that are not yet so.
void lower_unlisted_steps(Symbols& symbols);

/// Whether the statement calls a step function. If so, that is added to the program's opening.
bool add_to_opening(Symbols& symbols, const ast::Stmt& stmt);

}  // namespace absim::frontend
