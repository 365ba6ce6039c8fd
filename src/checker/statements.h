// Checks and lowers statements. After an error it goes on with the next statement.
#pragma once

#include <span>

#include "checker/unit.h"

namespace absim::checker {

/// In the current scope of names.
void lower_statements(Unit& unit, std::span<const ast::Stmt> statements);

}  // namespace absim::checker
