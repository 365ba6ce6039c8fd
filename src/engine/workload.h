// A model and a rank's devices, as a dispatch policy sees them.
#pragma once

#include "dispatch/policy.h"
#include "engine/resident.h"

namespace absim::engine {

dispatch::Workload workload_of(const ir::Model& model, Processor& processor);

/// Leaves out compiling, and waiting for other ranks.
dispatch::Reading read_clock(const Site& site, const Residents& residents);

}  // namespace absim::engine
