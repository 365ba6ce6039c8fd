// A model's step functions as one OpenCL C program.
#pragma once

#include "analysis/effects.h"
#include "codegen/shape.h"
#include "codegen/signature.h"

namespace absim::codegen {

struct StepKernel {
  std::string name;
  int lanes = 1;
  bool by_lines = false;  // Launch::rows counts lines of the grid
  std::vector<Argument> arguments;
  analysis::Effects effects;
};

struct Program {
  std::string library;
  std::string steps;
  std::vector<StepKernel> kernels;  // in the order of the model's steps
  GlobalLayout globals;
};

Program generate(const ir::Model& model, Target target);

}  // namespace absim::codegen
