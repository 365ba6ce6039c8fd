// Calls: choosing among overloads and built-in functions, and inlining the model's own.
#pragma once

#include "frontend/lower/function_lowering.h"

namespace absim::frontend {

Value lower_call(FunctionLowering& lowering, const ast::Expr& expr);

/// Lowers the function's body in place. The arguments have its parameters' types.
Value inline_call(FunctionLowering& lowering, const ast::Function& function,
                  const std::vector<Value>& arguments);

/// Gives the function an IR function of its own, as a recursive one needs, and returns its index.
int outlined(Symbols& symbols, Context context, const ast::Function& function);

std::vector<TypePtr> parameter_types(Symbols& symbols, const ast::Function& function);

/// "f(int, float2)".
std::string signature(const std::string& name, const std::vector<TypePtr>& types);

}  // namespace absim::frontend
