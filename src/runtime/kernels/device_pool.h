// A rank's devices. Work goes to the one in use. If that fails, it is dropped and another repeats
// the work, which is safe because a buffer's contents move to whichever device uses it.
#pragma once

#include <algorithm>
#include <deque>

#include "cluster/communicator.h"
#include "runtime/kernels/compile_jobs.h"
#include "runtime/kernels/compiled_device.h"
#include "support/stopwatch.h"

namespace absim::runtime {

struct PoolSettings {
  std::vector<DeviceChoice> choices;
  cluster::Cores cores;
  codegen::Kernels kernels = codegen::Kernels::General;
  bool has_choice = false;  // among devices, for which the kernels count their neighbours
  bool keeps_slow_devices = false;
  bool allows_inexact = false;  // devices that fail the check of their arithmetic
  std::function<void(const std::string&)> warn;
  /// Called from another thread while compiling goes on, with its seconds so far.
  std::function<void(size_t done, size_t total, double seconds)> show_progress;
};

class DevicePool {
 public:
  /// Collective.
  DevicePool(const ir::Program& program, const ir::Bindings& bindings, PoolSettings settings,
             device::ModuleCache& cache, const cluster::Communicator& ranks);

  const ir::Program& program;
  const ir::Bindings& bindings;

  const ir::Scalar real;

  /// A pool with just one of these devices, for another thread to use on a lone rank.
  std::unique_ptr<DevicePool> duplicate(int number) const;

  std::deque<CompiledDevice>& devices() { return devices_; }
  int cores() const { return settings_.cores.threads; }

  /// Into how many the kernels expect a grid to be cut; see runtime/space/slabs.h.
  int slabs() const { return slabs_; }
  const PoolSettings& settings() const { return settings_; }
  /// Whether any device has the fpga shape.
  bool has_fpga_shape() const;

  /// Whether the step holds a check that can fail with this run's params.
  bool can_fault(int step) const { return can_fault_[step]; }
  bool can_any_fault() const { return std::count(can_fault_.begin(), can_fault_.end(), true) > 0; }
  /// If that device has been dropped, the first that has not is used instead.
  void use(int number);
  int in_use() const { return in_use_; }
  CompiledDevice& current() { return devices_[in_use_]; }
  device::Device& device() { return current().device; }
  /// Does `work`, and repeats it on another device each time that one fails.
  void with_failover(const std::function<void()>& work);

  /// Some runtimes finish compiling only at a kernel's first launch.
  void compile_by_launch(const device::Kernel& idle);
  double compile_seconds() const { return compile_seconds_; }
  /// A clock that stands still while kernels are compiled.
  double now() const { return age_.seconds() - compile_seconds_; }

  /// The seconds that the device in use takes for a small fixed task.
  double time_probe(int32_t items);

  /// This rank's share of the largest device's memory.
  size_t memory() const;

  void launch(const device::Kernel& kernel, int32_t count, int32_t run, bool alone = false,
              bool deferred = false);
  /// Starts the deferred launches of all devices side by side, and waits for them.
  void run_deferred();

  /// A kernel's argument of the type `real`.
  std::vector<std::byte> encode(double value) const;

  /// Launches a fixed kernel, which takes `count` and `run` before `args`.
  template <typename... Args>
  void over_runs(const char* name, int32_t count, int32_t run, const Args&... args) {
    if (count == 0) return;
    with_failover(
        [&] { launch(compiled_kernel(name, 1, args...).with(count, run, args...), count, run); });
  }

  template <typename... Args>
  void over(const char* name, int32_t count, const Args&... args) {
    if (count == 0) return;
    with_failover([&] {
      device::Kernel kernel = compiled_kernel(name, 1, args...);
      const int32_t run = current().run_length(kernel, count, 1024);
      launch(kernel.with(count, run, args...), count, run);
    });
  }

  /// Launches a fixed kernel whose work-items cooperate, and which takes no `run`.
  template <typename... Args>
  void over_groups(const char* name, int32_t groups, int32_t count, const Args&... args) {
    with_failover([&] {
      device::Kernel kernel = compiled_kernel(name, args...);
      const size_t size = std::min(current().group_size(), kernel.largest_group());
      device().launch(kernel.with(count, args...), groups * size, size);
    });
  }

  /// Of all the devices together, without those of compiling.
  device::Counts counts() const;

  // As those of a Device.
  void write(const device::Buffer& buffer, size_t offset, std::span<const std::byte> bytes);
  void start_read(const device::Buffer& buffer, size_t offset, std::span<std::byte> bytes);
  void read(const device::Buffer& buffer, size_t offset, std::span<std::byte> bytes);
  void fill(const device::Buffer& buffer, size_t offset, size_t bytes, uint8_t value = 0);
  void copy(const device::Buffer& from, const device::Buffer& to, size_t to_offset, size_t bytes);
  void charge(double* seconds);
  void finish();

  template <typename T>
  device::Buffer upload(const std::vector<T>& values) {
    device::Buffer buffer(values.size() * sizeof(T));
    write(buffer, 0, std::as_bytes(std::span(values)));
    return buffer;
  }

  template <typename T>
  std::vector<T> download(const device::Buffer& buffer, size_t count, size_t offset = 0) {
    std::vector<T> values(count);
    if (count > 0) read(buffer, offset, std::as_writable_bytes(std::span(values)));
    return values;
  }

 private:
  /// A fixed kernel has nothing to do if its first argument is 0. The `rest` are the others.
  template <typename... Args>
  device::Kernel compiled_kernel(const char* name, const Args&... rest) {
    if (!current().launched.contains(name)) {
      compile_by_launch(current().fixed_kernel(name).with(0, rest...));
      current().launched.insert(name);
    }
    return current().fixed_kernel(name);
  }

  void compile();

  /// Does `work` with each device in use in turn, and drops those that fail.
  void on_each_device(const std::function<void()>& work);

  void check_arithmetic();
  void drop_slow_devices();

  /// Throws if no other device is left.
  void drop(const device::Failure& failure);

  PoolSettings settings_;
  device::ModuleCache& cache_;
  cluster::Communicator node_;
  std::deque<CompiledDevice> devices_;
  std::vector<bool> can_fault_;
  int slabs_ = 1;
  int in_use_ = 0;
  Stopwatch age_;
  double compile_seconds_ = 0;
  device::Counts uncounted_;
};

/// Replaces a buffer that is too small or far too large. The contents are lost.
void fit(device::Buffer& buffer, size_t bytes);

}  // namespace absim::runtime
