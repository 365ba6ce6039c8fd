// A step function that claims runs twice up to its claim: once to ask, and once with the answer.
// This spares the second run its searches.
#pragma once

#include "frontend/sema/symbols.h"

namespace absim::frontend {

/// `asking` is a copy of the step `answered`, cut off after the claim and with its effects still in
/// it. It comes to keep what its searches find in columns, from which the other step reads it.
/// Returns the values that `asking` must write at its end, by column.
std::map<int, Expr> share_searches(Symbols& symbols, ir::Step& asking, ir::Step& answered);

}  // namespace absim::frontend
