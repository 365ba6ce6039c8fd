// What is checked and lowered of a model's functions apart from what main reaches.
#pragma once

#include "frontend/sema/symbols.h"

namespace absim::frontend {

/// Reports functions that are defined twice.
void check_distinct(Symbols& symbols);

/// Each `getColor`, for the report.
void lower_colours(Symbols& symbols);

/// Checks the functions that nothing has used. They leave no steps or outputs in the program.
void check_unused(Symbols& symbols);

}  // namespace absim::frontend
