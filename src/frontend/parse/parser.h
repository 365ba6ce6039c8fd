// The grammar of declarations and statements, by recursive descent.
#pragma once

#include "frontend/parse/ast.h"
#include "frontend/parse/diagnostics.h"

namespace absim::frontend {

/// Goes on after an error; the tree is whole only if `diagnostics` has none.
ast::Model parse(const Source& source, Diagnostics& diagnostics);

}  // namespace absim::frontend
