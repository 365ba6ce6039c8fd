// Migration to places that have a capacity, spelled out as ordinary steps.
//
// There are three steps. First each place counts its free capacity. Then the model's step function
// runs, and an agent that calls `migrate` moves at once and keeps its old position in a column.
// Last, each such agent counts those of higher priority that have moved to the same place, and goes
// back if they use up the capacity.
#pragma once

#include "frontend/lower/function_lowering.h"

namespace absim::frontend {

/// Declares the request's variables, at the top of a step function.
void prepare_migration(FunctionLowering& lowering);
void ask_to_migrate(FunctionLowering& lowering, const Value& place, const Expr& priority);

/// At the end of a step function that may ask: moves `result`.
void start_migration(FunctionLowering& lowering, Value& result);
Expr has_migrated(FunctionLowering& lowering);

/// Places start as zeros, so a capacity that nothing sets admits nobody.
void warn_of_unset_capacities(Symbols& symbols);

/// The stages of a step function, of which its own step is the last, between the two steps that
/// enforce the capacity of `place_type` if it has one.
std::vector<ir::Stage> with_admission(Symbols& symbols, std::vector<ir::Stage> stages,
                                      int place_type);

/// How many more agents the stepped place can take. Without a capacity it holds one.
Expr free_capacity(FunctionLowering& lowering);

}  // namespace absim::frontend
