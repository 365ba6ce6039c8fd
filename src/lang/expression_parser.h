// The grammar of expressions, by precedence climbing.
#pragma once

#include "lang/ast.h"
#include "lang/token_cursor.h"

namespace absim::lang {

ast::Expr parse_expression(TokenCursor& tokens);

}  // namespace absim::lang
