#include "runtime/kernels/compiled_device.h"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <fstream>
#include <sstream>

#include "codegen/gpu_limits.h"
#include "codegen/joined_kernels.h"
#include "codegen/library.h"
#include "numerics/interface.h"
#include "support/stopwatch.h"
#include "support/strings.h"

namespace absim::runtime {
namespace {

using codegen::Shape;

constexpr int32_t kGpuPartials = 65536;
constexpr int32_t kRunsPerThread = 4;

int32_t divided_up(int64_t count, int64_t by) {
  return static_cast<int32_t>((count + by - 1) / by);
}

int32_t rounded_up(int32_t run, int32_t to) {
  return static_cast<int32_t>(
      std::min<int64_t>(int64_t{divided_up(run, to)} * to, INT32_MAX - 255));
}

device::Module load_binary(device::Device& device, const std::string& path,
                           const codegen::KernelSource& expected) {
  std::ostringstream bytes;
  if (!(bytes << std::ifstream(path, std::ios::binary).rdbuf()))
    throw bad_file(path, 0, "this file is missing or empty");
  device::Module source;
  try {
    source = device.load(bytes.str());
  } catch (const device::Failure&) {
    throw bad_file(path, 0, "this is not a binary for {}", device.description().name);
  }
  if (source.has_kernel(expected.seal)) {
    const codegen::JoinedKernels joined(expected);
    source.set_joined({codegen::JoinedKernels::kName, joined.names, joined.value_bytes});
    return source;
  }
  throw bad_file(
      path, 0,
      "this binary was made from another model, or for other params, inputs, ranks or another "
      "version of absim; make it again with 'absim compile --shape fpga'");
}

}  // namespace

CompiledDevice::CompiledDevice(const DeviceChoice& choice, const ir::Program& program,
                               const ir::Bindings& bindings, codegen::Target target,
                               codegen::Kernels kernels, device::ModuleCache& cache)
    : device(choice.address, cache),
      choice(choice),
      real(program.real),
      target(target),
      shape(choice.shape),
      fixed_text(codegen::fixed_program(program.real, choice.shape)),
      source(codegen::generate(program, bindings, target, kernels)) {
  // CPU runtimes report the least limit that OpenCL allows, and take any number of arguments.
  const device::Description& description = device.description();
  if (description.kind == "cpu") return;
  for (const codegen::StepKernel& kernel : source.kernels) {
    if (!kernel.is_launched || argument_bytes(kernel) <= description.largest_arguments) continue;
    throw device::Failure(fmt::format(
        "{} takes {} bytes of arguments, and the kernel '{}' has {}; keep like members in an array",
        description.name, description.largest_arguments, kernel.name, argument_bytes(kernel)));
  }
}

void CompiledDevice::compile(const CompileJob& job) {
  device::Module& module = job.is_fixed ? fixed : steps;
  // An FPGA holds one program at a time, so that shape has all its kernels in one.
  if (!module.is_built() && shape == Shape::Fpga)
    steps = fixed = choice.binary.empty() ? device.build(source.text())
                                          : load_binary(device, choice.binary, source);
  if (!module.is_built()) module = device.build(job.is_fixed ? fixed_text : source.text());
  if (!job.kernel.empty() && launched.insert(job.kernel).second)
    device.launch_idle(module, job.kernel, job.group, idle_bytes());
}

device::Kernel CompiledDevice::fixed_kernel(const char* name) {
  auto found = modules_.find(name);
  if (found == modules_.end()) {
    const bool is_own = fixed.has_kernel(name) || !choice.binary.empty();
    found = modules_
                .emplace(name, is_own ? fixed
                                      : device.build(codegen::fixed_program(
                                            real, shape == Shape::Gpu ? Shape::Cpu : Shape::Gpu)))
                .first;
  }
  return found->second.kernel(name);
}

std::vector<CompileJob> CompiledDevice::step_jobs(const codegen::KernelSource& of) const {
  std::vector<const codegen::StepKernel*> kernels;
  for (const codegen::StepKernel& kernel : of.kernels) {
    if (kernel.is_launched) kernels.push_back(&kernel);
  }
  std::ranges::stable_sort(kernels, std::greater(), &codegen::StepKernel::text_size);
  std::vector<CompileJob> jobs(kernels.empty() ? 0 : 1);
  for (const codegen::StepKernel* kernel : kernels)
    jobs.push_back({false, kernel->name, group_size(*kernel), kernel->creates});
  return jobs;
}

size_t CompiledDevice::group_size() const {
  static const int64_t on_gpus = [] {
    const char* setting = std::getenv("ABSIM_WORK_GROUP");
    return std::clamp<int64_t>(parse_integer(setting != nullptr ? setting : "").value_or(64), 1,
                               numerics::Shared::LARGEST_GROUP);
  }();
  return shape == Shape::Gpu ? on_gpus : 1;
}

// A CPU runtime keeps the local arrays of a whole work-group on one stack.
size_t CompiledDevice::group_size(const codegen::StepKernel& kernel) const {
  constexpr size_t kLargestArraysInGroups = size_t{64} << 10;
  return kernel.effects.array_bytes > kLargestArraysInGroups ? 1 : group_size();
}

double CompiledDevice::time_probe(int32_t items) {
  const device::Buffer sink(items * sizeof(int32_t));
  const int32_t run = run_length(items, 256);
  const auto time = [&](int32_t count) {
    device.finish();
    const Stopwatch watch;
    device.launch(fixed.kernel("time_probe").with(count, run, sink),
                  divided_up(std::max(count, 1), run), group_size(), false, count);
    device.finish();
    return watch.seconds();
  };
  time(0);  // compiles
  constexpr double kLongEnough = 0.02;
  double least = time(items);
  for (int round = 0; round < 2 && least < kLongEnough; ++round)
    least = std::min(least, time(items));
  return least;
}

CompiledDevice::Rates CompiledDevice::measure_rates() {
  constexpr double kOperationsOfItem = 64 * 3;
  constexpr double kLongEnough = 0.001;
  const double launch = time_probe(1);
  int32_t items = 1 << 10;
  double seconds = time_probe(items);
  while (seconds < launch + kLongEnough && items < 1 << 22) seconds = time_probe(items *= 4);
  return {launch, std::max(seconds - launch, 1e-9) / (items * kOperationsOfItem)};
}

int32_t CompiledDevice::run_length(int32_t count, int32_t least) const {
  if (shape != Shape::Cpu) return shape == Shape::Gpu ? 1 : std::max(count, 1);
  const int threads = device.description().compute_units;
  const int32_t share = divided_up(std::max(count, 1), threads == 1 ? 1 : threads * kRunsPerThread);
  return rounded_up(share, least);
}

int32_t CompiledDevice::run_length(const device::Kernel& kernel, int32_t count,
                                   int32_t least) const {
  if (shape != Shape::Cpu || !device.description().uses_host_threads)
    return run_length(count, least);
  return rounded_up(divided_up(std::max(count, 1), device.best_items(kernel, count)), least);
}

int32_t CompiledDevice::coarse_run_length(int32_t count) const {
  return shape == Shape::Gpu ? std::max(divided_up(count, kGpuPartials), 64)
                             : run_length(count, 16384);
}

std::string CompiledDevice::describe() const {
  return runtime::describe(device.description(), shape);
}

std::string describe(const device::Description& device, Shape shape) {
  return fmt::format(
      "{}, {} shape, {}", device.name, name_of(shape),
      counted(device.compute_units, device.kind == "cpu" ? "thread" : "compute unit"));
}

}  // namespace absim::runtime
