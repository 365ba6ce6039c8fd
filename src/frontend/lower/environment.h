// The `environment` declaration, and how agent and place types must fit it.
#pragma once

#include "frontend/sema/symbols.h"

namespace absim::frontend {

ir::Space resolve_environment(Symbols& symbols, const ast::Environment& environment);

/// Records a `position` or `capacity` member, whose first column is `column`.
void note_qualifier(Symbols& symbols, const ast::Record& record, const ast::Variable& member,
                    int column, ir::Population& population);

void check_fits_space(Symbols& symbols, const ast::Record& record,
                      const ir::Population& population);

}  // namespace absim::frontend
