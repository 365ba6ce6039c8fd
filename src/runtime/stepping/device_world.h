// The world on OpenCL devices, shared among ranks.
#pragma once

#include <memory>

#include "interpreter/interpreter.h"
#include "runtime/dispatch/log.h"
#include "runtime/dispatch/settings.h"
#include "runtime/kernels/device_pool.h"
#include "runtime/world/world.h"

namespace absim::runtime {

/// The newborns of step functions take their ids from `next_id`.
std::unique_ptr<World> make_device_world(interpreter::Context& host, int64_t& next_id,
                                         const cluster::Communicator& ranks, DevicePool& pool,
                                         const dispatch::Settings& settings, dispatch::Log& log);

}  // namespace absim::runtime
