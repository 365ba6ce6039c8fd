// absim within another program, which has started MPI if it wants several ranks.
#pragma once

#include <pthread.h>
#include <sys/resource.h>

#include <array>
#include <csignal>
#include <optional>

#include "session/devices.h"

namespace absim::control {

/// Kernels need large stacks, and the compiler within an OpenCL driver installs signal handlers.
/// One of these encloses each call that may run either, and then gives the caller's process back
/// its own settings.
class BorrowedProcess {
 public:
  BorrowedProcess();
  ~BorrowedProcess();
  BorrowedProcess(const BorrowedProcess&) = delete;
  BorrowedProcess& operator=(const BorrowedProcess&) = delete;

 private:
  static constexpr std::array kSignals = {SIGHUP,  SIGINT, SIGTERM, SIGUSR1, SIGUSR2, SIGPIPE,
                                          SIGQUIT, SIGILL, SIGTRAP, SIGABRT, SIGFPE,  SIGBUS,
                                          SIGSEGV, SIGSYS, SIGXCPU, SIGXFSZ};

  rlimit stack_{};
  pthread_attr_t threads_{};
  std::array<struct sigaction, kSignals.size()> handlers_{};
};

/// The caller's ranks, with messages apart from the caller's own, and their cores and devices.
class CallersRanks {
 public:
  /// Collective. `handle` is an MPI communicator in its Fortran form; without one, the rank is
  /// alone. Kernels that are compiled go to `modules`, if that is given.
  CallersRanks(std::optional<int> handle, std::shared_ptr<device::ModuleCache> modules);
  ~CallersRanks() { ranks.free(); }
  CallersRanks(const CallersRanks&) = delete;
  CallersRanks& operator=(const CallersRanks&) = delete;

  const cluster::Communicator ranks;
  session::RankResources resources;
};

}  // namespace absim::control
