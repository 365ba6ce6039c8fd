#include "control/ticket_folder.h"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>

#include "support/error.h"

namespace absim::control {

// Tickets are taken in order, so the first free one can be found by doubling steps and bisection.
void TicketFolder::skip_taken() {
  const auto are_taken = [&](int64_t count) {
    return access(path_of(next_ + count - 1).c_str(), F_OK) == 0;
  };
  int64_t step = 1;
  for (; are_taken(step); step *= 2) next_ += step;
  for (step /= 2; step > 0; step /= 2) {
    if (are_taken(step)) next_ += step;
  }
}

int64_t TicketFolder::take() {
  if (folder_.empty()) return next_++;
  while (true) {
    skip_taken();
    const int file = open(path_of(next_++).c_str(), O_WRONLY | O_CREAT | O_EXCL, 0666);
    if (file >= 0) {
      close(file);
      return next_ - 1;
    }
    if (errno != EEXIST) throw failure("cannot write in {}: {}", folder_, std::strerror(errno));
  }
}

}  // namespace absim::control
