// The grammar of declarations and statements, by recursive descent.
#pragma once

#include "lang/ast.h"
#include "lang/diagnostics.h"

namespace absim::lang {

/// Goes on after an error; the tree is whole only if `diagnostics` has none.
ast::Model parse(const Source& source, Diagnostics& diagnostics);

}  // namespace absim::lang
