// A rank's device, driven in one kernel shape: how work is cut into work-items, and the fixed
// kernels.
#pragma once

#include <functional>
#include <set>

#include "cluster/communicator.h"
#include "codegen/shape.h"
#include "device/device.h"

namespace absim::engine {

class Processor {
 public:
  /// Collective among the run's ranks on this `node`. In all, `sharers` ranks use its memory.
  Processor(int device_index, codegen::Shape shape, ir::Scalar real, cluster::Communicator node,
            int sharers);

  device::Device device;
  const codegen::Shape shape;
  const ir::Scalar real;

  /// Runs `compile` on one rank of the node first, so that the others find the runtime's cache
  /// full.
  void compiling(const std::function<void()>& compile);
  double compile_seconds() const { return compile_seconds_; }

  /// This rank's share of the device's memory.
  size_t memory() const;

  /// How many of `count` items a work-item takes; on a CPU, a multiple of `least`.
  int32_t run_length(int32_t count, int32_t least) const;

  /// For kernels whose work-items each leave a partial result.
  int32_t coarse_run_length(int32_t count) const;

  void launch(const device::Kernel& kernel, int32_t count, int32_t run, bool alone = false);

  /// Launches a fixed kernel, which takes `count` and `run` before `args`.
  template <typename... Args>
  void over_runs(const char* name, int32_t count, int32_t run, const Args&... args) {
    if (count == 0) return;
    if (compiled_.insert(name).second) compile_by_launch(fixed_.kernel(name).with(0, 1, args...));
    launch(fixed_.kernel(name).with(count, run, args...), count, run);
  }

  template <typename... Args>
  void over(const char* name, int32_t count, const Args&... args) {
    over_runs(name, count, run_length(count, 4096), args...);
  }

  /// Replaces a buffer that is too small or far too large. The contents are lost.
  void fit(device::Buffer& buffer, size_t bytes);

  template <typename T>
  device::Buffer upload(const std::vector<T>& values) {
    device::Buffer buffer = device.allocate(values.size() * sizeof(T));
    device.write(buffer, 0, std::as_bytes(std::span(values)));
    return buffer;
  }

  template <typename T>
  std::vector<T> download(const device::Buffer& buffer, size_t count, size_t offset = 0) {
    std::vector<T> values(count);
    if (count > 0) device.read(buffer, offset, std::as_writable_bytes(std::span(values)));
    return values;
  }

 private:
  /// Some runtimes finish compiling only at a kernel's first launch.
  void compile_by_launch(const device::Kernel& idle);

  cluster::Communicator node_;
  size_t host_memory_;
  device::Program fixed_;
  std::set<std::string, std::less<>> compiled_;
  double compile_seconds_ = 0;
};

}  // namespace absim::engine
