// Transfers to and from a device with memory of its own. They pass through pinned memory, which the
// device reaches at full speed, and have a queue of their own, so that kernels run meanwhile.
#pragma once

#include <span>
#include <vector>

#include "runtime/device/opencl.h"

namespace absim::device {

class PinnedTransfers {
 public:
  using Events = std::vector<cl::Event>;

  PinnedTransfers(const cl::Context& context, const cl::Device& device, Description description);
  ~PinnedTransfers();
  PinnedTransfers(const PinnedTransfers&) = delete;
  PinnedTransfers& operator=(const PinnedTransfers&) = delete;

  // As those of a Device. Each starts `after` some events, and returns the event of its end.
  cl::Event write(const cl::Buffer& buffer, size_t offset, std::span<const std::byte> bytes,
                  const Events& after);
  cl::Event start_read(const cl::Buffer& buffer, size_t offset, std::span<std::byte> bytes,
                       const Events& after);
  void finish();

 private:
  /// Room for at most that many bytes. If none is left, it waits for the transfers so far.
  std::span<std::byte> take(size_t bytes);

  Description description_;
  cl::CommandQueue queue_;
  cl::Buffer buffer_;
  std::span<std::byte> memory_;
  size_t used_ = 0;
  std::vector<std::pair<std::span<const std::byte>, std::byte*>> reads_;  // and their destinations
};

}  // namespace absim::device
