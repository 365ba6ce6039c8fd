// The OpenCL devices of this node, across all platforms.
#pragma once

#include <string>
#include <vector>

namespace absim::device {

/// A device by its place in `list_devices`, or one of `parts` equal sub-devices of it.
struct Address {
  int index = 0;
  int part = 0;
  int parts = 1;
  int sharers = 1;  // the ranks that use this GPU or accelerator
};

struct Description {
  std::string name;
  std::string platform;
  std::string driver;  // the versions of the platform, the device and the driver
  std::string kind;    // "cpu", "gpu" or "accelerator"
  int compute_units = 1;
  size_t memory = 0;
  size_t local_memory = 0;
  size_t largest_buffer = 0;
  size_t largest_arguments = 0;  // the bytes of all those of one kernel
  /// It runs each kernel in the thread that launches it, and its compute units are absim's threads.
  bool uses_host_threads = false;
  bool shares_host_memory = false;
  bool has_doubles = false;
  bool rounds_singles_exactly = false;  // division, square root, fma and subnormal numbers
};

/// Empty if there is none.
std::vector<Description> list_devices();

}  // namespace absim::device
