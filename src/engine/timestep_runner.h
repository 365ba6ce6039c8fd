// Drives the `timesteps` kernel of the fpga shape, which codegen/timesteps.h describes.
#pragma once

#include "engine/step_launcher.h"

namespace absim::engine {

/// As World::run_stages, on a lone rank. It may do no stage at all, if the first needs the host.
Stretch run_timesteps(Site& site, const Residents& residents, StepLauncher& launcher, size_t first,
                      int64_t most);

}  // namespace absim::engine
