// SIGTERM and SIGUSR1 as requests to write a checkpoint and stop.
//
// They are blocked and waited for rather than handled, because the compiler inside an OpenCL
// runtime installs handlers of its own.
#pragma once

namespace absim {

/// Must come before any thread starts, since threads inherit the mask.
void defer_stop_signals();
/// For a command that has no checkpoint to write.
void obey_stop_signals();

/// Returns the signal, or 0 if none comes within `seconds`.
int await_stop_signal(double seconds);
/// Whether `await_stop_signal` has ever received one.
bool is_stop_requested();

}  // namespace absim
