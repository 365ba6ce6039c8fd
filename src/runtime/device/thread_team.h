// Threads that share one piece of work with their caller.
#pragma once

#include <atomic>
#include <functional>
#include <thread>
#include <vector>

namespace absim::device {

/// The next kernel usually follows within microseconds, so an idle thread polls for a while before
/// it sleeps. The caller never waits for a thread to wake: it does that thread's parts itself.
class ThreadTeam {
 public:
  /// Takes the number of a thread, which is 0 for the caller, and that of a part. Must not throw.
  using Work = std::function<void(int thread, int part)>;

  /// The `size` counts the caller too.
  explicit ThreadTeam(int size);
  ~ThreadTeam();
  ThreadTeam(const ThreadTeam&) = delete;
  ThreadTeam& operator=(const ThreadTeam&) = delete;

  /// Each thread starts on the same share of the parts every time, so that their data stays in its
  /// cache. It then helps with the others.
  void share(int parts, const Work& work);

 private:
  struct alignas(64) Share {
    std::atomic<int64_t> left = 0;  // the next part in the upper half, and the end in the lower
  };

  void serve(int thread);
  void take_parts(int thread);
  void keep_off_callers_core();

  std::vector<Share> shares_;
  const Work* work_ = nullptr;
  alignas(64) std::atomic<int> round_ = 0;  // negative to end
  alignas(64) std::atomic<int> unfinished_ = 0;
  int callers_core_ = -1;
  std::vector<std::jthread> threads_;
};

}  // namespace absim::device
