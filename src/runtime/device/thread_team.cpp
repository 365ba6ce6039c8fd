#include "runtime/device/thread_team.h"

#include <pthread.h>
#include <sched.h>

#include <utility>

#include "support/stopwatch.h"

namespace absim::device {
namespace {

/// Returns once `value` is no longer `old`.
void await_change(const std::atomic<int>& value, int old) {
  constexpr double kSecondsOfPolling = 0.001;
  for (const Stopwatch watch; value == old && watch.seconds() < kSecondsOfPolling;)
    std::this_thread::yield();
  value.wait(old);
}

}  // namespace

ThreadTeam::ThreadTeam(int size) : shares_(size) {
  for (int thread = 1; thread < size; ++thread)
    threads_.emplace_back(&ThreadTeam::serve, this, thread);
}

ThreadTeam::~ThreadTeam() {
  round_ = -1;
  round_.notify_all();
}

void ThreadTeam::share(int parts, const Work& work) {
  keep_off_callers_core();
  work_ = &work;
  unfinished_ = parts;
  const auto size = std::ssize(shares_);
  const auto first_of = [&](int64_t thread) { return (parts * thread + size - 1) / size; };
  for (int64_t thread = 0; thread < size; ++thread)
    shares_[thread].left = first_of(thread) << 32 | first_of(thread + 1);
  round_ = round_ % INT32_MAX + 1;
  round_.notify_all();
  take_parts(0);
  for (int left = unfinished_; left > 0; left = unfinished_) await_change(unfinished_, left);
}

void ThreadTeam::serve(int thread) {
  for (int round = 0; round >= 0; round = round_) {
    take_parts(thread);
    await_change(round_, round);
  }
}

// A part is taken in one atomic step, so a thread that is late from the last round finds either
// nothing or a part of this one.
void ThreadTeam::take_parts(int thread) {
  for (size_t i = 0; i < shares_.size(); ++i) {
    std::atomic<int64_t>& share = shares_[(thread + i) % shares_.size()].left;
    for (int64_t left = share; left >> 32 < (left & INT32_MAX);) {
      if (!share.compare_exchange_weak(left, left + (int64_t{1} << 32))) continue;
      (*work_)(thread, static_cast<int>(left >> 32));
      if (--unfinished_ == 0) unfinished_.notify_one();
      left = share;
    }
  }
}

// Linux likes to wake a thread on the core of its waker, where the two may then stay for seconds.
void ThreadTeam::keep_off_callers_core() {
  const int core = sched_getcpu();
  if (core < 0 || std::exchange(callers_core_, core) == core) return;
  cpu_set_t others;
  if (sched_getaffinity(0, sizeof others, &others) != 0) return;
  CPU_CLR(core, &others);
  for (std::jthread& thread : threads_)
    pthread_setaffinity_np(thread.native_handle(), sizeof others, &others);
}

}  // namespace absim::device
