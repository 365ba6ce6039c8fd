// The hand-written OpenCL C of kernels/, which is embedded in the binary, and programs made of it.
#pragma once

#include <set>
#include <string>
#include <string_view>

#include "codegen/shape.h"
#include "ir/column.h"
#include "ir/space.h"

namespace absim::codegen {

/// The files of kernels/ that only some models need.
struct Extras {
  bool draws_ahead = false;
  bool lane_search = false;
  bool regrouping = false;
};

/// What generated code builds on, for scalars and for each of the lane `widths`.
std::string step_library(ir::Scalar real, const ir::Topology& space, const std::set<int>& widths,
                         Extras extras);

/// The same and the fixed kernels, for a single work-item.
std::string fpga_library(ir::Scalar real, const ir::Topology& space);

/// The kernels that every model uses: sorting, moving rows and reductions.
std::string fixed_program(ir::Scalar real, Shape shape);

}  // namespace absim::codegen
