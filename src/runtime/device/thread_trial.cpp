#include "runtime/device/thread_trial.h"

#include <algorithm>

namespace absim::device {

void ThreadTrial::note_timestep(double seconds, int64_t rows) {
  const double each = seconds / static_cast<double>(std::max<int64_t>(rows, 1));
  --left_;
  if (is_trying_) {
    tried_ = std::min(tried_, each);
    const bool is_far_behind = tried_ > 2 * usual_;
    if (left_ == 0 || is_far_behind) end_trial();
    return;
  }
  if (left_ < kTimestepsOfTrial) usual_ = std::min(usual_, each);
  if (left_ > 0) return;

  // The data of a timestep this long does not fit in a core's own cache anyway.
  constexpr double kLongTimestep = 0.01;
  is_trying_ = !prefers_threads_ || seconds < kLongTimestep;
  left_ = kTimestepsOfTrial;
  if (!is_trying_) usual_ = INFINITY;
}

// Trials that lose take at most about 2% of the time.
void ThreadTrial::end_trial() {
  constexpr double kLongestPause = 4096;
  const double loss = (tried_ / usual_ - 1) * (kTimestepsOfTrial - left_);
  const bool has_won = tried_ < 0.97 * usual_;
  pause_ = has_won ? kShortestPause
                   : static_cast<int>(std::min(kLongestPause, std::max(2.0 * pause_, 50 * loss)));
  prefers_threads_ = prefers_threads_ != has_won;
  is_trying_ = false;
  left_ = pause_;
  usual_ = tried_ = INFINITY;
}

}  // namespace absim::device
