// How much memory this process may use, so that oversized input is refused instead of killed.
#pragma once

#include <cstddef>

namespace absim {

/// The least of physical memory, the control group's limit and the address-space limit.
size_t usable_memory();

/// This process's part of that, if `sharers` ranks use the node's memory, less what it had taken
/// when this was first asked: the libraries, the OpenCL compiler and the model's inputs.
size_t memory_for_agents(int sharers);

/// The most memory that this process has had resident so far.
size_t peak_memory();

}  // namespace absim
