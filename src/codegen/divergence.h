// Finds the step functions whose agents would leave most lanes of a vector idle, in the two cases
// for which the `cpu` shape has a remedy.
#pragma once

#include "ir/program.h"

namespace absim::codegen {

/// Whether a Near loop looks around the stepped agent itself, with an invariant radius.
bool is_centred(const ir::Program& program, const ir::Step& step, const ir::Stmt& near);

/// Whether a statement is such a loop over another type, which can take kernels/lane_search.cl.
bool is_lane_search(const ir::Program& program, const ir::Step& step, const ir::Stmt& stmt);

std::vector<const ir::Stmt*> lane_searches_in(const ir::Program& program, const ir::Step& step);

/// An int that tells from an agent's own members which costly branches it will take, and how long a
/// costly loop will be. It is below PATHS of kernels/regrouping.cl. Null if there are none.
ir::Expr path_of(const ir::Program& program, const ir::Step& step);

}  // namespace absim::codegen
