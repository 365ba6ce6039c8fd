// Values that are known before the run: constants, params, input tables and array lengths.
#pragma once

#include "frontend/sema/symbols.h"

namespace absim::frontend {

/// Lowers the expression and runs it on the interpreter. A null `type` accepts any.
Constant evaluate_constant(Symbols& symbols, const ast::Expr& expr, const TypePtr& type = nullptr);
int32_t evaluate_int(Symbols& symbols, const ast::Expr& expr);
double evaluate_real(Symbols& symbols, const ast::Expr& expr);

/// What a top-level variable starts as, after the scenario has had its say.
Constant initial_value(Symbols& symbols, const ast::Variable& variable);

/// Fails for an input that has no file, unless inputs are optional.
void report_missing_input(Symbols& symbols, const std::string& name, SourceRange range);

}  // namespace absim::frontend
