// How much memory this process may use, so that oversized input is refused instead of killed.
#pragma once

#include <cstddef>

namespace absim {

/// The least of physical memory, the control group's limit and the address-space limit.
size_t usable_memory();

/// The most memory that this process has had resident so far.
size_t peak_memory();

}  // namespace absim
