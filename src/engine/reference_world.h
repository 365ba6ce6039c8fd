// The oracle behind --reference: one rank, one agent at a time, neighbours by brute force.
#pragma once

#include <memory>

#include "engine/world.h"
#include "interpreter/interpreter.h"

namespace absim::engine {

std::unique_ptr<World> make_reference_world(interpreter::Context& context);

}  // namespace absim::engine
