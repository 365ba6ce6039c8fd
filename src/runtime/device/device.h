// One OpenCL device with its queue, and kernels on it. Work is queued in order and runs while the
// host goes on; only `finish` waits.
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <span>
#include <variant>

#include "runtime/device/buffer.h"
#include "runtime/device/description.h"
#include "support/error.h"
#include "support/watchdog.h"

namespace absim::device {

/// One device could not do something that another might.
struct Failure : Error {
  explicit Failure(const std::string& text) : Error(failure("{}", text)), cause(text) {}
  std::string cause;
};

class Kernel {
 public:
  /// Adds the next arguments: buffers, spans of bytes, or plain values.
  template <typename... Args>
  Kernel& with(const Args&... args) {
    (add(args), ...);
    return *this;
  }

  /// The most work-items that the device allows in one group of this kernel.
  size_t largest_group() const;

  /// Says what the kernel is doing, should it never end. This is used only for a launch that is
  /// timed with `charge`.
  Activity::Describe describe;

 private:
  friend class Device;
  friend class Module;
  using Bytes = std::string;  // which holds a few without allocating
  void add(const Buffer& buffer) { arguments_.emplace_back(buffer); }
  void add(const std::vector<Buffer>& buffers) {
    arguments_.insert(arguments_.end(), buffers.begin(), buffers.end());
  }
  void add(const std::vector<std::byte>& bytes) { add_bytes(bytes.data(), bytes.size()); }
  template <typename T>
  requires std::is_trivially_copyable_v<T>
  void add(const T& value) { add_bytes(&value, sizeof value); }
  void add_bytes(const void* data, size_t size) {
    arguments_.emplace_back(Bytes(static_cast<const char*>(data), size));
  }

  /// With the arguments as the kernel of Module::Joined takes them.
  Kernel for_joined() const;

  struct Impl;
  std::shared_ptr<Impl> impl_;
  std::vector<std::variant<Buffer, Bytes>> arguments_;
};

class Module {
 public:
  /// Functions that one kernel calls by number, as codegen/joined_kernels.h describes.
  struct Joined {
    std::string kernel;
    std::vector<std::string> names;
    size_t value_bytes = 0;
  };
  /// From now on, those can be launched as if they were kernels.
  void set_joined(Joined joined);

  bool is_built() const { return impl_ != nullptr; }
  bool has_kernel(const std::string& name) const;
  Kernel kernel(const std::string& name) const;
  /// What Device::load takes.
  std::string binary() const;

 private:
  friend class Device;
  struct Impl;
  std::shared_ptr<Impl> impl_;
};

/// Contents of buffers that came from other devices.
struct Received {
  double bytes = 0;
  double seconds = 0;
};

/// What the host has asked of a device.
struct Counts {
  int64_t launches = 0;
  int64_t waits = 0;
  int64_t bytes_written = 0;
  int64_t bytes_read = 0;

  void add(const Counts& before, const Counts& after);
};

/// Lets the runs of one process share each device's context and the modules built in it.
class ModuleCache {
 private:
  friend class Device;
  struct Entry;
  std::map<std::array<int, 3>, std::shared_ptr<Entry>> entries_;  // by address
};

class Device {
 public:
  Device(Address address, ModuleCache& cache);
  ~Device();
  Device(const Device&) = delete;
  Device& operator=(const Device&) = delete;

  const Description& description() const { return description_; }
  const Received& received() const { return received_; }
  const Counts& counts() const { return counts_; }

  /// From the cache, if it is there.
  Module build(const std::string& source);

  /// Leaves the cache alone, and may be called from another thread than the other members.
  Module build_uncached(const std::string& source) const;

  Module load(const std::string& binary);

  /// Launches a kernel with zeros for all arguments, which must give it nothing to do. Some drivers
  /// finish compiling only then. Each pointer gets `bytes` of zeros.
  void launch_idle(const Module& module, const std::string& kernel, size_t group, size_t bytes);

  /// The contents, if the host can use them where they are until the next launch. Otherwise null.
  const std::byte* readable_on_host(const Buffer& buffer);
  std::byte* writable_on_host(const Buffer& buffer);

  /// `bytes` may go as soon as this returns.
  void write(const Buffer& buffer, size_t offset, std::span<const std::byte> bytes);
  /// `bytes` is filled by the next `finish`.
  void start_read(const Buffer& buffer, size_t offset, std::span<std::byte> bytes);
  void fill(const Buffer& buffer, size_t offset, size_t bytes, uint8_t value);
  void copy(const Buffer& from, const Buffer& to, size_t to_offset, size_t bytes,
            size_t from_offset = 0);
  /// Copies a range into `to` from its twin `from`, in which another device has written it.
  void take(const Buffer& from, const Buffer& to, size_t offset, size_t bytes);

  /// The device's time for the launches that follow is added to `*seconds`, as they are waited for.
  void charge(double* seconds);
  /// Work-items beyond `items` are added to fill the last group. A launch that is `deferred` gets
  /// its buffers now, and starts at `start_deferred`. If the work-items need nothing of one
  /// another, `rows` tells how many they have in all, and host threads may then share them.
  void launch(const Kernel& kernel, size_t items, size_t group, bool deferred = false,
              int64_t rows = 0);

  /// Of a device that `uses_host_threads`: the best number of work-items for the next launch.
  int best_items(const Kernel& kernel, int64_t rows) const;
  /// Lets such a device find out whether its threads make a timestep faster.
  void note_timestep(double seconds, int64_t rows);
  /// Starts the deferred launches. This touches nothing that devices share, so each device can be
  /// given a thread, which those need that do their work inside the call that queues a kernel.
  void start_deferred();
  /// Whether that returns only once the work is done, as far as is known.
  bool works_in_callers_thread() const;
  bool has_deferred() const;

  /// Has the device start on what is queued.
  void flush();
  void finish();

 private:
  struct Impl;
  std::unique_ptr<Impl> impl_;
  Description description_;
  Received received_;
  Counts counts_;
};

}  // namespace absim::device
