// The grammar of expressions, by precedence climbing.
#pragma once

#include "frontend/parse/ast.h"
#include "frontend/parse/token_cursor.h"

namespace absim::frontend {

ast::Expr parse_expression(TokenCursor& tokens);

}  // namespace absim::frontend
