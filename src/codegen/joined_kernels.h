// The form in which the fpga shape goes to a vendor's compiler. Vitis connects at most 15 kernels
// to one bank of memory, and kernels on different banks cannot share buffers. So nearly all kernels
// become functions, which one kernel chooses among by their numbers.
#pragma once

#include <string>
#include <vector>

#include "codegen/kernel_source.h"

namespace absim::codegen {

/// The kernel's parameters are the number, all plain values in one struct with each starting on a
/// multiple of 8 bytes, and then the pointers.
struct JoinedKernels {
  static constexpr const char* kName = "call";

  explicit JoinedKernels(const KernelSource& source);

  std::string library;
  std::string steps;
  std::vector<std::string> names;  // by number
  size_t value_bytes = 0;
  size_t pointers = 0;
};

}  // namespace absim::codegen
