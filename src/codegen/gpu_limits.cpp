#include "codegen/gpu_limits.h"

#include <fmt/format.h>

#include "numerics/interface.h"
#include "support/strings.h"

namespace absim::codegen {
namespace {

constexpr size_t kPointerBytes = 8;
constexpr size_t kGuaranteedArgumentBytes = 1024;
constexpr size_t kIntelArgumentBytes = 2048;
constexpr size_t kAmdPrivateBytes = 131'056;  // of gfx90a

}  // namespace

size_t argument_bytes(const StepKernel& kernel) {
  size_t bytes = sizeof(numerics::Shared::Launch) + kPointerBytes;  // and the Status
  for (const Argument& argument : kernel.arguments)
    bytes +=
        argument.kind == Argument::Kind::Index ? sizeof(numerics::Shared::Index) : kPointerBytes;
  return bytes;
}

std::vector<std::string> beyond_gpu_limits(const ir::Program& program, const KernelSource& source) {
  std::vector<std::string> reasons;
  for (size_t step = 0; step < source.kernels.size(); ++step) {
    const StepKernel& kernel = source.kernels[step];
    if (!kernel.is_launched) continue;
    const std::string& name = program.steps[step].code.name;
    if (const size_t bytes = argument_bytes(kernel); bytes > kGuaranteedArgumentBytes) {
      reasons.push_back(fmt::format(
          "'{}' uses so many members that its kernel has {} bytes of arguments. OpenCL promises "
          "room for {}, and Intel's GPUs have {}. For a GPU, keep like members in an array",
          name, with_commas(static_cast<int64_t>(bytes)), with_commas(kGuaranteedArgumentBytes),
          with_commas(kIntelArgumentBytes)));
    }
    if (kernel.effects.array_bytes > kAmdPrivateBytes) {
      reasons.push_back(
          fmt::format("'{}' has {} bytes of local arrays, and AMD's GPUs allow {}. For a GPU, make "
                      "them smaller",
                      name, with_commas(static_cast<int64_t>(kernel.effects.array_bytes)),
                      with_commas(kAmdPrivateBytes)));
    }
  }
  return reasons;
}

}  // namespace absim::codegen
