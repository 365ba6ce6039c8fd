// The world on OpenCL devices, shared among ranks.
#pragma once

#include <memory>

#include "engine/processor.h"
#include "engine/world.h"
#include "interpreter/interpreter.h"

namespace absim::engine {

std::unique_ptr<World> make_device_world(interpreter::Context& context,
                                         const cluster::Communicator& ranks, Processor& processor);

}  // namespace absim::engine
