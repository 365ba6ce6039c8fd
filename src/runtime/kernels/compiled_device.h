// One device in one kernel shape, with the model's kernels built for it.
#pragma once

#include "codegen/kernel_source.h"
#include "runtime/device/device.h"

namespace absim::runtime {

struct DeviceChoice {
  device::Address address;
  codegen::Shape shape = codegen::Shape::Cpu;
  std::string binary;  // the path of prebuilt kernels, for the fpga shape
};

struct CompiledDevice {
  CompiledDevice(const DeviceChoice& choice, const ir::Program& program, codegen::Target target);

  void build_fixed(ir::Scalar real);
  void build_steps();
  /// The seconds of a small fixed task.
  double time_probe(int32_t items);

  /// How many of `count` items a work-item takes; on a CPU, a multiple of `least`.
  int32_t run_length(int32_t count, int32_t least) const;
  /// For kernels whose work-items each leave a partial result.
  int32_t coarse_run_length(int32_t count) const;
  size_t group_size() const { return shape == codegen::Shape::Gpu ? 64 : 1; }
  std::string describe() const;

  device::Device device;
  const codegen::Shape shape;
  const std::string binary;
  const codegen::KernelSource source;
  device::Module fixed;
  device::Module steps;
  std::set<std::string, std::less<>> launched;  // fixed kernels
  std::string why_dropped;
};

/// "pthread-skylake, cpu shape, 2 threads".
std::string describe(const device::Description& device, codegen::Shape shape);

}  // namespace absim::runtime
