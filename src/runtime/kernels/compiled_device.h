// One device in one kernel shape, with the model's kernels built for it.
#pragma once

#include "codegen/kernel_source.h"
#include "runtime/device/device.h"

namespace absim::runtime {

struct DeviceChoice {
  device::Address address;
  codegen::Shape shape = codegen::Shape::Cpu;
  std::string binary;  // the path of prebuilt kernels, for the fpga shape
  size_t on_chip_bytes = 0;
};

/// A part of the compiling that one process can do by itself.
struct CompileJob {
  bool is_fixed =
      false;           // the module of the kernels that all models use, or else that of the steps
  std::string kernel;  // empty to build the module only
  size_t group = 1;
  bool creates = false;  // the kernel runs only before the first timestep
};

struct CompiledDevice {
  /// Nothing is compiled yet.
  CompiledDevice(const DeviceChoice& choice, const ir::Program& program,
                 const ir::Bindings& bindings, codegen::Target target, codegen::Kernels kernels,
                 device::ModuleCache& cache);

  /// Does nothing for a job that it has done.
  void compile(const CompileJob& job);

  /// Building the steps, and then each of their kernels, the largest first.
  std::vector<CompileJob> step_jobs(const codegen::KernelSource& of) const;

  /// Work that another device has begun before it failed may need a kernel of the other shape.
  device::Kernel fixed_kernel(const char* name);

  /// What an idle launch may read.
  size_t idle_bytes() const { return 4096 + source.globals.slot_bytes(); }
  /// The seconds of a small fixed task.
  double time_probe(int32_t items);

  struct Rates {
    double seconds_per_launch;
    double seconds_per_operation;
  };
  /// From that task, at sizes up to one that takes a few milliseconds.
  Rates measure_rates();

  /// How many of `count` items a work-item takes; on a CPU, a multiple of `least`.
  int32_t run_length(int32_t count, int32_t least) const;

  /// The same for the next launch of this kernel. One that runs alone gets a single work-item.
  int32_t run_length(const device::Kernel& kernel, int32_t count, int32_t least) const;
  /// For kernels whose work-items each leave a partial result.
  int32_t coarse_run_length(int32_t count) const;
  size_t group_size() const;
  size_t group_size(const codegen::StepKernel& kernel) const;
  std::string describe() const;

  device::Device device;
  const DeviceChoice choice;
  const ir::Scalar real;
  const codegen::Target target;
  const codegen::Shape shape;
  const std::string fixed_text;
  codegen::KernelSource source;
  device::Module fixed;
  device::Module steps;
  std::set<std::string, std::less<>> launched;  // the kernels that have been, if only idly
  std::string why_dropped;

 private:
  std::map<std::string, device::Module, std::less<>> modules_;  // by fixed kernel
};

/// "pthread-skylake, cpu shape, 2 threads".
std::string describe(const device::Description& device, codegen::Shape shape);

}  // namespace absim::runtime
