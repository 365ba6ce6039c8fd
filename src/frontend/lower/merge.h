// Merge functions, spelled out as ordinary steps.
//
// An agent gets a second set of columns, for the state of the side whose turn it is not. The two
// sets are swapped whenever the schedule passes from one side's step function to the other's.
#pragma once

#include "frontend/sema/symbols.h"

namespace absim::frontend {

/// Adds them to the schedule, for each type with a merge function and step functions on both sides.
void add_merges(Symbols& symbols);

}  // namespace absim::frontend
