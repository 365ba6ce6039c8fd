// What absim can learn about the installed PoCL before OpenCL has started.
#pragma once

namespace absim::device {

/// False if no PoCL that the OpenCL loader will find has a driver for a GPU of this machine.
bool pocl_may_drive_gpu();

/// PoCL runs `ld` on the kernels that it compiles, and aborts the process if there is none. This
/// adds the system's usual folders to the PATH if it lacks one.
void find_linker();

/// If there is no linker even so, this turns PoCL's abort into an error that says what is missing.
/// Call it after a build, since the compiler sets a handler of its own. Kernels that are compiled
/// already need no linker.
void explain_abort_without_linker();

}  // namespace absim::device
