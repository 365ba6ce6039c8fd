// A model's step functions as one OpenCL C program.
#pragma once

#include "analysis/effects.h"
#include "codegen/shape.h"
#include "codegen/signature.h"

namespace absim::codegen {

struct KernelSource {
  std::string library;
  std::string steps;
  std::vector<StepKernel> kernels;  // in the order of the model's steps
  GlobalLayout globals;
  /// The name of a kernel, by which a binary shows that it was made from this text.
  std::string seal;
};

KernelSource generate(const ir::Program& program, Target target);

}  // namespace absim::codegen
