// Lowers what is fixed before a run into the prologue: constants, params, the first values of
// globals, and input tables. Such code computes in full precision.
#pragma once

#include "frontend/sema/symbols.h"

namespace absim::frontend {

/// The leaves that are not arrays are invariants. A null `type` accepts any.
Value lower_constant(Symbols& symbols, const ast::Expr& expr, const TypePtr& type = nullptr);

ir::Setting lower_setting(Symbols& symbols, const ast::Name& key, const ast::Expr& value,
                          const TypePtr& type);

/// For an int that must be known now; see StaticValues.
int32_t static_int(Symbols& symbols, const ast::Expr& expr);

/// A top-level variable, as constants or globals that the prologue sets.
Value define_variable(Symbols& symbols, const ast::Variable& variable);

}  // namespace absim::frontend
