// Hands out 0, 1, 2... to whichever rank asks next, with no rank set aside to serve them.
#pragma once

#include <optional>

#include "cluster/communicator.h"

namespace absim::cluster {

class TicketCounter {
 public:
  /// Collective, as is `close`.
  explicit TicketCounter(const Communicator& ranks);

  int64_t take();
  void close();

 private:
  std::optional<int> window_;  // an MPI window in its Fortran form; none for a lone rank
  int64_t next_ = 0;
};

}  // namespace absim::cluster
