// The language's operators on scalars and vectors.
#pragma once

#include "checker/unit.h"

namespace absim::checker {

Value lower_unary(Unit& unit, const ast::Expr& expr);
Value lower_binary(Unit& unit, const ast::Expr& expr);
Value lower_conditional(Unit& unit, const ast::Expr& expr);

/// Any binary operator that evaluates both sides.
Value apply_operator(Unit& unit, const ast::Name& op, const Value& left, const Value& right);

}  // namespace absim::checker
