// Computes a definition of the prologue that is given by code.
#pragma once

#include <vector>

#include "ir/bindings.h"

namespace absim::interpreter {

/// A column for each of the values of a Value or a Param. The bindings must hold all that it
/// reads. Throws an Error if the code faults or does not end.
std::vector<ir::Column> evaluate_definition(const ir::Program& program,
                                            const ir::Bindings& bindings,
                                            const ir::Definition& definition);

}  // namespace absim::interpreter
