// Drives the `timesteps` kernel of the fpga shape, which codegen/timesteps.h describes.
#pragma once

#include "runtime/stepping/step_launcher.h"

namespace absim::runtime {

/// As World::run_stages, on a lone rank. It may do no stage at all, if the first needs the host.
StagesRun run_timesteps(RankContext& context, const LocalPopulations& populations,
                        StepLauncher& launcher, Outboxes& outboxes, size_t first, int64_t most);

}  // namespace absim::runtime
