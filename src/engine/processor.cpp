#include "engine/processor.h"

#include <algorithm>

#include "codegen/library.h"
#include "support/memory.h"
#include "support/stopwatch.h"

namespace absim::engine {
namespace {

constexpr size_t kGpuGroup = 64;
constexpr int32_t kGpuPartials = 2048;
constexpr int32_t kRunsPerThread = 4;

int32_t divided_up(int64_t count, int64_t by) {
  return static_cast<int32_t>((count + by - 1) / by);
}

}  // namespace

Processor::Processor(int device_index, codegen::Shape shape, ir::Scalar real,
                     cluster::Communicator node, int sharers)
    : device(device_index),
      shape(shape),
      real(real),
      node_(std::move(node)),
      host_memory_(usable_memory() / sharers) {
  compiling([&] { fixed_ = device.build(codegen::fixed_program(real)); });
}

void Processor::compiling(const std::function<void()>& compile) {
  const Stopwatch watch;
  for (const bool first : {true, false}) {
    node_.together([&] {
      if (node_.is_root() == first) compile();
      device.finish();
    });
  }
  compile_seconds_ += watch.seconds();
}

void Processor::compile_by_launch(const device::Kernel& idle) {
  device.finish();
  const Stopwatch watch;
  launch(idle, 1, 1);
  device.finish();
  compile_seconds_ += watch.seconds();
}

size_t Processor::memory() const {
  const device::Description& description = device.description();
  return description.shares_host_memory ? host_memory_ : std::min(description.memory, host_memory_);
}

int32_t Processor::run_length(int32_t count, int32_t least) const {
  if (shape == codegen::Shape::Gpu) return 1;
  const int units = device.description().compute_units;
  const int32_t share = divided_up(std::max(count, 1), units == 1 ? 1 : units * kRunsPerThread);
  return static_cast<int32_t>(
      std::min<int64_t>(int64_t{divided_up(share, least)} * least, INT32_MAX - 255));
}

int32_t Processor::coarse_run_length(int32_t count) const {
  if (shape == codegen::Shape::Cpu) return run_length(count, 16384);
  return std::max(divided_up(count, kGpuPartials), 256);
}

void Processor::launch(const device::Kernel& kernel, int32_t count, int32_t run, bool alone) {
  device.launch(kernel, divided_up(count, run),
                shape == codegen::Shape::Cpu || alone ? 1 : kGpuGroup);
}

void Processor::fit(device::Buffer& buffer, size_t bytes) {
  constexpr size_t kSmall = size_t{1} << 16;
  if (buffer.size() >= std::max<size_t>(bytes, 1) && buffer.size() <= 8 * bytes + kSmall) return;
  buffer = {};  // the old memory goes first
  buffer = device.allocate(bytes + bytes / 8 + 64);
}

}  // namespace absim::engine
