// A second process that compiles kernels into PoCL's cache on disk, where this one then finds them.
//
// PoCL compiles one kernel at a time in a process, and holds up all launches meanwhile. So only
// another process can compile on a second core, or while a run goes on. The helper is the `absim`
// command, started with kCompileHelperOption. If it cannot be started or fails, only time is lost.
#pragma once

#include <sys/types.h>

#include <string>
#include <vector>

#include "runtime/device/description.h"

namespace absim::device {

constexpr const char* kCompileHelperOption = "--compile-helper";

/// Whether what a helper compiles for this device can be used here.
bool shares_compiled_kernels(const Description& device);

class CompileHelper {
 public:
  /// It runs on any of the `cores`, or with none given on those of this process.
  explicit CompileHelper(const std::vector<int>& cores);
  ~CompileHelper();
  CompileHelper(const CompileHelper&) = delete;
  CompileHelper& operator=(const CompileHelper&) = delete;

  /// Builds the source and waits. Unless `kernel` is empty, also does a Device::launch_idle.
  bool compile(int device, const std::string& source, const std::string& kernel, size_t group,
               size_t bytes) const;

  /// From any thread. A `compile` under way then fails at once.
  void cancel() const;

 private:
  pid_t process_ = 0;
  int socket_ = -1;
};

/// The helper's side. It takes requests from its standard input until that is closed, and
/// returns the exit status.
int serve_compile_requests();

}  // namespace absim::device
