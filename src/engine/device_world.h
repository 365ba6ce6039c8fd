// The world on OpenCL devices, shared among ranks.
#pragma once

#include <memory>

#include "dispatch/log.h"
#include "dispatch/settings.h"
#include "engine/processor.h"
#include "engine/world.h"
#include "interpreter/interpreter.h"

namespace absim::engine {

std::unique_ptr<World> make_device_world(interpreter::Context& context,
                                         const cluster::Communicator& ranks, Processor& processor,
                                         const dispatch::Settings& settings, dispatch::Log& log);

}  // namespace absim::engine
