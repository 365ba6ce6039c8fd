// The world under --reference, which the devices are tested against: one rank, one agent at a time,
// neighbours by brute force.
#pragma once

#include <memory>

#include "interpreter/interpreter.h"
#include "runtime/world/world.h"

namespace absim::runtime {

std::unique_ptr<World> make_reference_world(interpreter::Context& context);

}  // namespace absim::runtime
