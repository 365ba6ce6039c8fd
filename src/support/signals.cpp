#include "support/signals.h"

#include <pthread.h>

#include <atomic>
#include <csignal>

namespace absim {
namespace {

std::atomic<bool>& stop_request() {
  static std::atomic<bool> is_made = false;
  return is_made;
}

sigset_t stop_signals() {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGTERM);
  sigaddset(&signals, SIGUSR1);
  return signals;
}

void change_mask(int how) {
  const sigset_t signals = stop_signals();
  pthread_sigmask(how, &signals, nullptr);
}

}  // namespace

void defer_stop_signals() { change_mask(SIG_BLOCK); }

void obey_stop_signals() { change_mask(SIG_UNBLOCK); }

int await_stop_signal(double seconds) {
  const sigset_t signals = stop_signals();
  const auto nanoseconds = static_cast<long>(seconds * 1e9);
  const timespec limit{nanoseconds / 1'000'000'000, nanoseconds % 1'000'000'000};
  const int signal = sigtimedwait(&signals, nullptr, &limit);
  if (signal <= 0) return 0;
  stop_request() = true;
  return signal;
}

bool is_stop_requested() { return stop_request(); }

}  // namespace absim
