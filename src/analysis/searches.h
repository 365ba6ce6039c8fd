// What a program says about the agents that `near` searches: how far, and whether they move.
#pragma once

#include <vector>

#include "ir/program.h"

namespace absim::analysis {

/// The radii of the searches for a population that are the same for every agent. Each is computed
/// from literals, constants and single elements of globals.
std::vector<ir::Expr> shared_radii(const ir::Program& program, int population);

/// Whether the agents lie in continuous space, and none moves, is born or dies after main.
bool stands_still(const ir::Program& program, int population);

/// Whether agents that stand still seem to be placed on a lattice, as those of cellular automata
/// are. This is a guess from how main computes their positions, and affects only speed.
bool may_form_lattice(const ir::Program& program, int population);

}  // namespace absim::analysis
