// The policies that a scenario can name.
#pragma once

#include "runtime/dispatch/policy.h"

namespace absim::dispatch {

/// With one device, nothing is measured whatever the settings say.
std::unique_ptr<Policy> make_policy(const Workload& workload, const Settings& settings,
                                    const Clock& clock, Log& log);

// Each is defined in the file of its name.
std::unique_ptr<Policy> make_online(const Workload& workload, const Settings& settings,
                                    const Clock& clock, Log& log);
std::unique_ptr<Policy> make_leader(const Workload& workload, const Settings& settings,
                                    const Clock& clock, Log& log);

}  // namespace absim::dispatch
