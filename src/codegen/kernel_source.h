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
  /// The most agents of each type that the kernel `timesteps_on_chip` takes, if there is one.
  std::optional<int32_t> on_chip_rows;

  std::string text() const { return library + steps; }
};

/// General kernels read params and sizes from a buffer, so their text is the same for all runs of
/// a program. Specialised ones have those values folded in. Either can take the other's place
/// between two launches, and gives the same bits.
enum class Kernels { General, Specialised };

/// The fpga shape is always specialised, since a constant saves part of a circuit.
KernelSource generate(const ir::Program& program, const ir::Bindings& bindings, Target target,
                      Kernels kernels = Kernels::General);

}  // namespace absim::codegen
