// Exclusive prefix sums of ints on the device, in place.
#pragma once

#include <array>

#include "runtime/kernels/device_pool.h"

namespace absim::runtime {

class Scanner {
 public:
  explicit Scanner(DevicePool& pool) : pool_(pool) {}

  void scan(const device::Buffer& values, int32_t count);

 private:
  /// As suits a GPU. Each level scans the totals of the blocks of the one below.
  void scan_in_blocks(const device::Buffer& values, int32_t count, size_t level);

  DevicePool& pool_;
  std::array<device::Buffer, 4> sums_;  // by level
};

}  // namespace absim::runtime
