// Finds loops over a vertex's edges that do nothing unless some neighbour is *active*, as a loop
// over contacts does unless one is infectious. Where few are active, it is cheaper to mark their
// neighbours, and to skip the loop at every other vertex.
#pragma once

#include <vector>

#include "ir/program.h"

namespace absim::analysis {

struct IdleLoop {
  const ir::Stmt* loop;
  /// About the place in Row. It reads only its members, globals and the timestep.
  ir::Expr is_active;
};

/// Only loops over undirected networks, where a vertex's edges also lead to those that read it.
std::vector<IdleLoop> idle_loops(const ir::Program& program, const ir::Step& step);

}  // namespace absim::analysis
