// The agents and places of a run, sampled down to what a page can hold and play.
#pragma once

#include <nlohmann/json_fwd.hpp>

#include "viewing/saved_run.h"

namespace absim::viewing {

/// As view.js takes it.
nlohmann::json scene_of(const SavedRun& run);

}  // namespace absim::viewing
