// Follow the Leader: the leader does the work, and now and then a follower takes over briefly to
// show its speed. A forecast of their difference picks the next leader.
#pragma once

#include <deque>

#include "runtime/dispatch/log.h"

namespace absim::dispatch {

class Contest {
 public:
  /// The first leads at first. An epoch is the usual time between challenges.
  Contest(std::vector<std::string> names, double epoch_seconds, Log& log);

  int runner() const { return runner_; }
  int leader() const { return leader_; }
  /// How long the runner should work before it reports.
  double seconds_to_report() const { return window_seconds() - window_.seconds; }
  /// The runner has advanced the simulation by `progress`.
  void report(double progress, double seconds);
  /// In place of that, for a runner that has covered the same simulated time as the leader, beside
  /// it.
  void report_beside(double speed, double leaders_speed);
  /// Time that was lost in handing over. Epochs grow to keep challenges a small part of the run.
  void note_overhead(double seconds) { lost_ += seconds; }

 private:
  struct Window {
    double progress = 0;
    double seconds = 0;
  };

  double window_seconds() const { return epoch_ / 20; }
  double leaders_speed() const;
  void lead(const Window& window);
  void judge(double speed, double seconds, const char* how);
  void challenge(int after);

  std::vector<std::string> names_;
  double epoch_;
  Log& log_;
  int leader_ = 0;
  int runner_ = 0;
  Window window_;
  std::deque<double> speeds_;                    // of the leader's last windows
  std::vector<std::vector<double>> advantages_;  // of each follower, as shares of the greater speed
  double challenged_speed_ = 0;                  // the leader's, at the last challenge
  double led_ = 0;                               // seconds since then
  double lost_ = 0;
  double patience_ = 0;  // in epochs
  double next_patience_ = 0;
};

/// The middle value, or the lower of two.
double median(std::vector<double> values);

}  // namespace absim::dispatch
