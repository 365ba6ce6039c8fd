// How agent and place types must fit the model's space.
#pragma once

#include "frontend/sema/symbols.h"

namespace absim::frontend {

/// Records a `position` or `capacity` member, whose first column is `column`.
void note_qualifier(Symbols& symbols, const ast::Record& record, const ast::Variable& member,
                    int column, ir::Population& population);

void check_fits_space(Symbols& symbols, const ast::Record& record,
                      const ir::Population& population);

}  // namespace absim::frontend
