// Where ranks hold only parts of a grid's lines, the start of a line does not tell where a place
// is. So each place is looked up by itself.
#pragma once

#include "ir/program.h"

namespace absim::codegen {

/// The step with a Locate of a place before each use of one. Within the interior of a block,
/// stencils need none, and are left alone if it `keeps_stencils`.
ir::Step with_cut_lines(ir::Step step, bool keeps_stencils);

}  // namespace absim::codegen
