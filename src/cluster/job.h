// The life of a process among its ranks: starting MPI, and ending with one message and no hang.
#pragma once

#include <optional>

#include "cluster/communicator.h"
#include "support/error.h"

namespace absim::cluster {

/// A process that a launcher has started as one of several, but that MPI has not connected to them.
struct UnconnectedTask {
  int64_t number = 0;
  int64_t tasks = 0;
  std::string variable;  // of the environment, which gave the count of tasks
};

/// `world` holds all the ranks that this process knows.
std::optional<UnconnectedTask> unconnected_task(const Communicator& world);

/// Starts MPI only under a launcher, so that a lone absim starts at once.
class Job {
 public:
  Job();
  ~Job();
  Job(const Job&) = delete;
  Job& operator=(const Job&) = delete;

  const Communicator& world() const { return world_; }

  /// Prints the error once if every rank has met one. If the others do not report one in time, this
  /// rank prints it and ends them. Only a lone rank returns.
  void report(const Error& error) const;

 private:
  bool uses_mpi_;
  Communicator world_;
  Communicator failures_;  // the other ranks may be in the middle of a collective of `world_`
};

}  // namespace absim::cluster
