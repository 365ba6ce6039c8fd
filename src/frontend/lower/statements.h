// Checks and lowers statements. After an error it goes on with the next statement.
#pragma once

#include <span>

#include "frontend/lower/function_lowering.h"
#include "frontend/lower/query.h"

namespace absim::frontend {

/// In the current scope of names.
void lower_statements(FunctionLowering& lowering, std::span<const ast::Stmt> statements);

/// The loop of `for (variable : source)`. While `visit` runs, the variable names the item.
void visit_items(FunctionLowering& lowering, const ast::Variable& variable, const ast::Expr& source,
                 const Visit& body);

}  // namespace absim::frontend
