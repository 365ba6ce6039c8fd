// Recognises agents that stand still on a lattice, as those of cellular automata do.
#pragma once

#include "ir/program.h"

namespace absim::analysis {

/// The distance between the sites of a population's lattice, or 0. This is a guess from how
/// positions are computed: sites may be empty or shared, and a wrong guess costs only speed.
double lattice_spacing(const ir::Program& program, int population);

}  // namespace absim::analysis
