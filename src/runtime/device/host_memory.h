// The memory behind a large buffer of a CPU or an integrated GPU, laid out for kernels that stream
// through it.
#pragma once

#include <cstddef>

namespace absim::device {

class HostMemory {
 public:
  static constexpr size_t kLeastBytes = size_t{1} << 16;

  /// From now on. An integrated GPU uses memory in place only if that starts at a page.
  static void align_to_pages();

  explicit HostMemory(size_t bytes);
  ~HostMemory();
  HostMemory(const HostMemory&) = delete;
  HostMemory& operator=(const HostMemory&) = delete;

  void* data() const { return static_cast<std::byte*>(mapping_) + offset_; }

 private:
  size_t offset_;
  size_t size_;
  void* mapping_ = nullptr;
};

}  // namespace absim::device
