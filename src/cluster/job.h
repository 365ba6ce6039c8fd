// The life of a process among its ranks: starting MPI, and ending with one message and no hang.
#pragma once

#include "cluster/communicator.h"
#include "support/error.h"

namespace absim::cluster {

/// Starts MPI only under a launcher, so that a lone absim starts at once.
class Job {
 public:
  Job();
  ~Job();
  Job(const Job&) = delete;
  Job& operator=(const Job&) = delete;

  const Communicator& world() const { return world_; }

  /// Prints the error once if every rank has met one. If the others do not turn up, this rank
  /// prints it and ends them. Only a lone rank returns.
  void report(const Error& error) const;

 private:
  bool uses_mpi_;
  Communicator world_;
  Communicator failures_;  // the other ranks may be in the middle of a collective of `world_`
};

}  // namespace absim::cluster
