// Says what a long set-up is doing, from a thread of its own, since the work does not pause for it.
#pragma once

#include <condition_variable>
#include <mutex>
#include <string>
#include <thread>

#include "session/console.h"
#include "support/stopwatch.h"

namespace absim::session {

class SetUpProgress {
 public:
  explicit SetUpProgress(Console& console) : console_(console) {}

  /// "reading edges.txt". While the text is empty nothing is shown, and others may use the console.
  void set(const std::string& doing);

 private:
  void show_now_and_then(const std::stop_token& stop);

  Console& console_;
  Stopwatch watch_;
  std::mutex mutex_;
  std::string doing_;
  std::jthread thread_;
};

}  // namespace absim::session
