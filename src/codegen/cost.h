// A rough count of the vector operations in some code, by which the emitter chooses a form.
#pragma once

#include <span>

#include "ir/function.h"
#include "ir/program.h"

namespace absim::codegen {

/// Code that costs less than this is run even if all its lanes are switched off, because a
/// mispredicted branch around it would cost more.
constexpr int kWorthSkipping = 48;

int64_t cost_of(std::span<const ir::Stmt> block);

/// A guess at the operations that one agent runs. Loops whose length only the run decides are taken
/// to be of a usual length.
double operations_of(std::span<const ir::Stmt> block);

/// Whether a `near` loop does enough for a neighbour to be worth skipping a candidate.
bool is_costly_near(const ir::Stmt& stmt);

/// Whether a loop is short and cheap enough to be written out.
bool is_unrolled(const ir::Stmt& loop);

/// Whether the operation is a random draw or an elementary function, whose code is long.
bool is_large_function(ir::Op op);

int uses_of_large_functions(std::span<const ir::Stmt> block);

/// Whether the step draws in a loop or in several places, and all its draws differ only in their
/// number.
bool draws_often(const ir::Step& step);

}  // namespace absim::codegen
