// The variables of the environment by which absim tunes PoCL, and the stacks that kernels run on.
#pragma once

#include <string>
#include <vector>

namespace absim::device {

/// Call before anything else here: CPU devices size their thread pools once.
void limit_threads(int threads, bool has_first_cores);

/// How many threads share the kernels of PoCL's `basic` device. If the user has chosen PoCL's
/// devices, that one keeps to a single thread.
int host_threads();

/// A model's local arrays live on the stack of whichever thread runs it.
void enlarge_stacks();

/// Sets a variable for the drivers of this process and of its helpers.
void set_driver_variable(const std::string& name, const std::string& value);

/// Starts the drivers, which read their variables, and then puts those back as they were.
void restore_environment();

/// Each as NAME=VALUE: those of the environment, with the drivers' own.
std::vector<std::string> environment_of_drivers();

}  // namespace absim::device
