// Merge functions, spelled out as ordinary steps.
//
// An agent gets a second set of columns, for the state of the device whose turn it is not. The two
// sets are swapped whenever the schedule passes from one device's step function to the other's.
#pragma once

#include "frontend/sema/symbols.h"

namespace absim::frontend {

/// An entry of `simulate`, lowered.
struct Entry {
  std::vector<ir::Stage> stages;
  int population = -1;  // none for a sequential step
  int device = 0;
};

/// For each type with a merge function and step functions on both devices.
void add_merges(Symbols& symbols, std::vector<Entry>& entries);

}  // namespace absim::frontend
