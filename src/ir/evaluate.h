// What each operation of the IR means. Constant folding and the interpreter both ask here.
#pragma once

#include "ir/expr.h"

namespace absim::ir {

/// For a node that `is_computed`, given the values of its operands.
Cell evaluate(const Node& node, Cell a, Cell b, Cell c);

struct Draw {
  uint64_t seed;
  int32_t timestep;
  int64_t id;
  int32_t stream;
  int32_t number;
};

Cell draw_uniform(Scalar type, const Draw& draw);
Cell draw_up_to(int32_t last, const Draw& draw);

}  // namespace absim::ir
