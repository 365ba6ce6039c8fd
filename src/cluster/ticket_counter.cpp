#include "cluster/ticket_counter.h"

#include <mpi.h>

namespace absim::cluster {

TicketCounter::TicketCounter(const Communicator& ranks) {
  if (ranks.size() == 1) return;
  int64_t* counter = nullptr;
  MPI_Win window = MPI_WIN_NULL;
  MPI_Win_allocate(sizeof(int64_t), sizeof(int64_t), MPI_INFO_NULL, MPI_Comm_f2c(ranks.handle()),
                   static_cast<void*>(&counter), &window);
  MPI_Win_lock(MPI_LOCK_EXCLUSIVE, ranks.rank(), 0, window);
  *counter = 0;
  MPI_Win_unlock(ranks.rank(), window);
  ranks.barrier();
  window_ = MPI_Win_c2f(window);
}

int64_t TicketCounter::take() {
  if (!window_) return next_++;
  MPI_Win window = MPI_Win_f2c(*window_);
  const int64_t one = 1;
  int64_t ticket = 0;
  MPI_Win_lock(MPI_LOCK_SHARED, 0, 0, window);
  MPI_Fetch_and_op(&one, &ticket, MPI_INT64_T, 0, 0, MPI_SUM, window);
  MPI_Win_unlock(0, window);
  return ticket;
}

void TicketCounter::close() {
  if (!window_) return;
  MPI_Win window = MPI_Win_f2c(*window_);
  MPI_Win_free(&window);
  window_.reset();
}

}  // namespace absim::cluster
