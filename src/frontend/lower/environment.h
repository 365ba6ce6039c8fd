// Lowers the `environment` declaration. The binder checks its values, and makes or reads its graph.
#pragma once

#include "frontend/sema/symbols.h"

namespace absim::frontend {

ir::SpaceDeclaration lower_environment(Symbols& symbols, const ast::Environment& environment);

/// The settings of the form `key: reader { setting: number, ... }`.
void lower_readers(Symbols& symbols, const ast::Environment& environment);

}  // namespace absim::frontend
