// Checks and lowers expressions. Whatever has an effect or can fail becomes a statement.
#pragma once

#include "frontend/lower/function_lowering.h"

namespace absim::frontend {

Value lower(FunctionLowering& lowering, const ast::Expr& expr);

/// Like `lower`, but the length of an array may be one that only the run decides.
Value lower_storage(FunctionLowering& lowering, const ast::Expr& expr);

/// Converts to `type`, which also gives a list its meaning.
Value lower_as(FunctionLowering& lowering, const ast::Expr& expr, const TypePtr& type);

/// The initial value of a declaration; `type` is null for an array that takes its value's length.
Value lower_initial(FunctionLowering& lowering, const ast::Variable& variable, const TypePtr& type);

/// The storage that an assignment names.
Value lower_target(FunctionLowering& lowering, const ast::Expr& expr);

/// `index` must be in range.
Value element_of(FunctionLowering& lowering, const Value& array, const Expr& index);

const ir::Type::Member& find_member(FunctionLowering& lowering, const ir::Type& type,
                                    const ast::Name& name);

}  // namespace absim::frontend
