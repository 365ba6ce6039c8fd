// SIGTERM and SIGUSR1 as requests to stop at the next timestep.
//
// They are blocked and polled rather than handled, because the compiler inside an OpenCL runtime
// installs handlers of its own.
#pragma once

namespace absim {

/// Must come before any thread starts, since threads inherit the mask.
void defer_stop_signals();

/// For a command that has no checkpoint to write.
void obey_stop_signals();

bool is_stop_requested();

}  // namespace absim
