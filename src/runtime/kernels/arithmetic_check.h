// Checks a device's arithmetic against the host's. What a driver reports about itself is not
// enough: some claim a fused multiply-add and round twice.
#pragma once

#include <string>

#include "runtime/kernels/compiled_device.h"

namespace absim::runtime {

/// Describes the first operation that the device gets wrong, or is empty. A pass is remembered in
/// the cache, so that each driver is checked once.
std::string first_wrong_answer(CompiledDevice& compiled, ir::Scalar real);

}  // namespace absim::runtime
