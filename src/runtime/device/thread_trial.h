// Learns whether whole timesteps are faster with threads or without.
//
// Each kernel may gain from threads and the timestep still lose, since a later kernel or the host
// must fetch the data from another core's cache. So now and then a few timesteps go the other way.
#pragma once

#include <cmath>
#include <cstdint>

namespace absim::device {

class ThreadTrial {
 public:
  bool uses_threads() const { return prefers_threads_ != is_trying_; }

  void note_timestep(double seconds, int64_t rows);

 private:
  static constexpr int kTimestepsOfTrial = 4;
  static constexpr int kShortestPause = 16;

  void end_trial();

  bool prefers_threads_ = true;
  bool is_trying_ = false;
  int left_ = 2 * kTimestepsOfTrial;  // timesteps until the trial begins or ends
  int pause_ = kShortestPause;
  // The least seconds for each row: in the last few timesteps before the trial, and during it.
  double usual_ = INFINITY;
  double tried_ = INFINITY;
};

}  // namespace absim::device
