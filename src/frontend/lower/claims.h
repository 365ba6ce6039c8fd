// Claims and mutual pairing, spelled out as ordinary steps and messages.
//
// A step function learns at once whether its claim has won, because it runs twice. The first time,
// it stops at the claim, has no effects, and sends the claim to its target. The target takes its
// claims by priority, and tells the winners. The second time, the step function draws the same
// numbers, so it comes to the same claim, and finds the answer in a column.
#pragma once

#include "frontend/lower/function_lowering.h"

namespace absim::frontend {

/// Whether the claim on this reference wins. `range` is the call's.
Expr claim(FunctionLowering& lowering, const Value& target, const Expr& room, const Expr& priority,
           SourceRange range);

/// The partner, which is empty if there is none.
Value pair_with(FunctionLowering& lowering, const Value& target, const Expr& priority,
                SourceRange range);

/// The first run of a step that claims, whose messages must be handled before the second. Nothing
/// if the claim is never reached.
std::optional<int> step_before_claim(Symbols& symbols, int step, const Claim& claim);

}  // namespace absim::frontend
