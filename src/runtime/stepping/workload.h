// A model and a rank's devices, as a dispatch policy sees them.
#pragma once

#include "runtime/dispatch/policy.h"
#include "runtime/storage/local_populations.h"

namespace absim::runtime {

dispatch::Workload workload_of(const RankContext& context, const dispatch::Settings& settings);

/// Leaves out compiling, and waiting for other ranks.
dispatch::Reading read_clock(const RankContext& context, const LocalPopulations& populations);

}  // namespace absim::runtime
