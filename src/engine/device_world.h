// The world on OpenCL devices, shared among ranks.
//
// A step function writes to spare columns, so it can always be run again. That is how the engine
// finds out what a model needs: if the step reaches beyond the halo or overfills an outbox, these
// grow and it runs once more.
#pragma once

#include <memory>

#include "engine/processor.h"
#include "engine/world.h"
#include "interpreter/interpreter.h"

namespace absim::engine {

std::unique_ptr<World> make_device_world(interpreter::Context& context,
                                         const cluster::Communicator& ranks, Processor& processor);

}  // namespace absim::engine
