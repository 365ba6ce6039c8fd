// The list of `simulate`, as a tree.
#pragma once

#include <span>

#include "frontend/lower/function_lowering.h"

namespace absim::frontend {

/// The variables of main that the counts and conditions of repeats mention, by name.
using MainVariables = std::map<std::string, Value>;

/// Copies those variables to globals, where main reaches `simulate`.
MainVariables capture_for_repeats(FunctionLowering& main,
                                  std::span<const ast::ScheduleEntry> listed);

ir::Schedule lower_schedule(Symbols& symbols, std::span<const ast::ScheduleEntry> listed,
                            const MainVariables& variables);

/// Lowers a step function or a sequential step that `simulate` or main names.
ir::ScheduleNode lower_entry(Symbols& symbols, const ast::ScheduleEntry& listed);

bool is_step_function(const ast::Function& function);

/// Makes callable those step functions that are not yet so.
void lower_unlisted_steps(Symbols& symbols);

}  // namespace absim::frontend
