#include "support/signals.h"

#include <csignal>

namespace absim {
namespace {

void change_mask(int how) {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGTERM);
  sigaddset(&signals, SIGUSR1);
  pthread_sigmask(how, &signals, nullptr);
}

}  // namespace

void defer_stop_signals() { change_mask(SIG_BLOCK); }
void obey_stop_signals() { change_mask(SIG_UNBLOCK); }

bool is_stop_requested() {
  sigset_t pending;
  sigpending(&pending);
  return sigismember(&pending, SIGTERM) == 1 || sigismember(&pending, SIGUSR1) == 1;
}

}  // namespace absim
