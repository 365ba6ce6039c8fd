// One OpenCL device with its queue, and buffers and kernels on it. Work is queued in order and
// runs while the host goes on; only `finish` and `read` wait.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <type_traits>
#include <vector>

namespace absim::device {

struct Description {
  std::string name;
  std::string platform;
  std::string kind;  // "cpu", "gpu" or "accelerator"
  int compute_units = 1;
  size_t memory = 0;
  size_t largest_buffer = 0;
  bool shares_host_memory = false;
  bool has_doubles = false;
  bool rounds_singles_exactly = false;  // division, square root, fma and subnormal numbers
};

/// Call before anything else here: CPU devices size their thread pools once.
void limit_threads(int threads);

/// Across all platforms; empty if there is none.
std::vector<Description> list_devices();

/// Copies refer to the same memory.
class Buffer {
 public:
  size_t size() const { return size_; }

 private:
  friend class Device;
  friend class Kernel;
  struct Impl;
  std::shared_ptr<Impl> impl_;
  size_t size_ = 0;
};

class Kernel {
 public:
  /// Sets the next arguments: buffers, spans of bytes, or plain values.
  template <typename... Args>
  Kernel& with(const Args&... args) {
    (set(args), ...);
    return *this;
  }

 private:
  friend class Device;
  friend class Program;

  void set(const Buffer& buffer);
  void set(const std::vector<std::byte>& bytes) { set_bytes(bytes.data(), bytes.size()); }
  template <typename T>
  requires std::is_trivially_copyable_v<T>
  void set(const T& value) { set_bytes(&value, sizeof value); }
  void set_bytes(const void* data, size_t size);

  struct Impl;
  std::shared_ptr<Impl> impl_;
  unsigned next_ = 0;
};

class Program {
 public:
  Kernel kernel(const std::string& name) const;

 private:
  friend class Device;
  struct Impl;
  std::shared_ptr<Impl> impl_;
};

class Device {
 public:
  /// By its place in `list_devices`.
  explicit Device(int index);
  ~Device();
  Device(const Device&) = delete;
  Device& operator=(const Device&) = delete;

  const Description& description() const { return description_; }

  Program build(const std::string& source);
  Buffer allocate(size_t bytes);

  /// `bytes` may go as soon as this returns.
  void write(const Buffer& buffer, size_t offset, std::span<const std::byte> bytes);
  void read(const Buffer& buffer, size_t offset, std::span<std::byte> bytes);

  /// `bytes` is filled by the next `finish` or `read`.
  void start_read(const Buffer& buffer, size_t offset, std::span<std::byte> bytes);
  void fill(const Buffer& buffer, size_t offset, size_t bytes, uint8_t value = 0);
  void copy(const Buffer& from, const Buffer& to, size_t to_offset, size_t bytes);

  /// The device's time for the launches that follow is added to `*seconds`, as they are waited for.
  void charge(double* seconds);

  /// Work-items beyond `items` are added to fill the last group.
  void launch(const Kernel& kernel, size_t items, size_t group);
  /// Has the device start on what is queued.
  void flush();
  void finish();

 private:
  struct Impl;
  std::unique_ptr<Impl> impl_;
  Description description_;
};

}  // namespace absim::device
