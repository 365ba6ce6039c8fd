// Tells the user where a run is when it makes no progress, and ends it on a second SIGTERM.
#pragma once

#include <atomic>
#include <functional>
#include <string>
#include <thread>

#include "support/stopwatch.h"

namespace absim {

/// Marks work that a mistake in the model could make endless, for as long as the object lives.
class Activity {
 public:
  /// Gives words such as "in step function 'move', timestep 3". It is called from another thread.
  /// Empty words stand for a wait that is another rank's doing, about which this rank is silent.
  using Describe = std::function<std::string()>;

  explicit Activity(Describe describe);
  ~Activity();
  Activity(const Activity&) = delete;
  Activity& operator=(const Activity&) = delete;

 private:
  friend class Watchdog;

  Describe describe_;
  Stopwatch age_;
  double reported_age_ = 0;
};

/// A thread that receives the stop signals and watches all activities.
class Watchdog {
 public:
  /// Every rank reports its own activities, but only the first says the rest.
  explicit Watchdog(bool is_first_rank);
  ~Watchdog();
  Watchdog(const Watchdog&) = delete;
  Watchdog& operator=(const Watchdog&) = delete;

 private:
  void watch();
  [[noreturn]] void end_process() const;
  static void report_long_activity();
  /// Of the latest activity that has lasted `seconds`.
  static std::string whereabouts(double seconds);

  bool is_first_rank_;
  std::atomic<bool> is_over_ = false;
  std::thread thread_;
};

}  // namespace absim
