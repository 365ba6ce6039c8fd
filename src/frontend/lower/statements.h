// Checks and lowers statements. After an error it goes on with the next statement.
#pragma once

#include <span>

#include "frontend/lower/function_lowering.h"

namespace absim::frontend {

/// In the current scope of names.
void lower_statements(FunctionLowering& lowering, std::span<const ast::Stmt> statements);

}  // namespace absim::frontend
