// Places the vertices of a small graph in the plane, so that a drawing shows its structure.
#pragma once

#include <array>
#include <vector>

#include "ir/graph.h"

namespace absim::viewing {

using Point = std::array<double, 2>;

/// An edge is about 1 long. The time grows with the square of the number of vertices.
std::vector<Point> lay_out(const ir::Graph& graph);

}  // namespace absim::viewing
