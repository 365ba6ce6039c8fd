// Memory that any device can use. Its contents stay where they are until another device needs
// them, and CPUs and integrated GPUs share one copy.
#pragma once

#include <cstddef>
#include <memory>
#include <span>

namespace absim::device {

class Device;

/// Copies refer to the same contents.
class Buffer {
 public:
  Buffer() = default;
  /// A device allocates its memory when it first uses the buffer.
  explicit Buffer(size_t bytes);

  /// Contents that never change. CPU devices read them where they are. `owner` keeps them there,
  /// unless they outlive all devices.
  Buffer(std::span<const std::byte> contents, std::shared_ptr<const void> owner);

  size_t size() const { return size_; }
  /// A device that has the contents, if there are any.
  Device* holder() const;
  /// The contents will not be read again, so they need not follow the buffer to another device.
  void discard() const;
  /// A buffer in which a second device can write some rows of this one, for Device::take.
  Buffer twin() const;

 private:
  friend class Device;
  struct Impl;
  std::shared_ptr<Impl> impl_;
  size_t size_ = 0;
};

}  // namespace absim::device
