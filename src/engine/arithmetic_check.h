// Checks a device's arithmetic against the host's. What a driver reports about itself is not
// enough: some claim a fused multiply-add and round twice.
#pragma once

#include <string>

#include "engine/unit.h"

namespace absim::engine {

/// Describes the first operation that the device gets wrong, or is empty. A pass is remembered in
/// the cache, so that each driver is checked once.
std::string first_wrong_answer(Unit& unit, ir::Scalar real);

}  // namespace absim::engine
