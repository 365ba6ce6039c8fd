// What GPUs allow one kernel.
#pragma once

#include <string>
#include <vector>

#include "codegen/kernel_source.h"

namespace absim::codegen {

/// At most this many, whatever the precision.
size_t argument_bytes(const StepKernel& kernel);

/// A sentence for each step function that some GPUs could not run, with the cure.
std::vector<std::string> beyond_gpu_limits(const ir::Program& program, const KernelSource& source);

}  // namespace absim::codegen
