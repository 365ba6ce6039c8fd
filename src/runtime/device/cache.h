// The folders in which compiled kernels and facts about devices are kept between runs.
#pragma once

#include <string>

namespace absim::device {

/// PoCL offers no device unless it can write to its cache, and the home folder of a compute node is
/// often read-only. Call this before any OpenCL call. It returns a note for the user if it has had
/// to move the cache.
std::string secure_kernel_cache();

/// absim's own cache, which exists. Empty if there is nowhere to write.
std::string cache_folder();

}  // namespace absim::device
