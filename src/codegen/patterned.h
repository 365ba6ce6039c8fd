// Neighbours on a lattice lie at the same offsets in rows from one agent to the next. The engine
// finds those patterns once, and a step then needs neither a search nor a test of distance.
#pragma once

#include <optional>

#include "ir/program.h"

namespace absim::codegen {

struct Patterned {
  ir::Step step;    // in which some Near loops follow the patterns
  ir::Expr radius;  // an invariant
};

/// Nothing, unless the step's agents may form a lattice and some `near` in it searches their own
/// type, around the agent. Loops with another radius than the first such one search as usual.
std::optional<Patterned> patterned(const ir::Program& program, const ir::Step& step);

}  // namespace absim::codegen
