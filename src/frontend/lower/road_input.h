// `roads: sumo { ... }` in an environment, which turns road files into tables.
#pragma once

#include "frontend/sema/symbols.h"

namespace absim::frontend {

/// Fills the model's sheets, and the links and loads of its space.
void read_roads(Symbols& symbols, const ast::Expr& settings);

}  // namespace absim::frontend
