// The language's operators on scalars and vectors.
#pragma once

#include "frontend/lower/function_lowering.h"

namespace absim::frontend {

Value lower_unary(FunctionLowering& lowering, const ast::Expr& expr);
Value lower_binary(FunctionLowering& lowering, const ast::Expr& expr);
Value lower_conditional(FunctionLowering& lowering, const ast::Expr& expr);

/// Any binary operator that evaluates both sides.
Value apply_operator(FunctionLowering& lowering, const ast::Name& op, const Value& left,
                     const Value& right);

}  // namespace absim::frontend
