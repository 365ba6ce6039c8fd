// Prepares step functions to read agents and places that may be on any rank.
#pragma once

#include "ir/program.h"

namespace absim::passes {

/// A place whose number is drawn or stored could be anywhere, so it is fetched. One whose number is
/// computed from the stepped place's is the same in every timestep, and is left to the halo.
void fetch_unpredictable_places(ir::Program& program);

/// Gives each step that fetches rows a step that only lists their ids. That is not possible if an
/// id depends on what has been fetched.
void add_request_steps(ir::Program& program);

}  // namespace absim::passes
