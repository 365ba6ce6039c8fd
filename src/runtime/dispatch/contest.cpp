#include "runtime/dispatch/contest.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "runtime/dispatch/forecast.h"

namespace absim::dispatch {
namespace {

constexpr size_t kWindows = 3;
constexpr size_t kLongestSeries = 32;
constexpr double kCoinToss = 0.7;  // a confidence below this
constexpr double kMostPatience = 16;
constexpr double kAffordableLoss = 0.03;
constexpr double kChangeOfPhase = 1.6;  // in the leader's own speed

}  // namespace

double median(std::vector<double> values) {
  std::ranges::sort(values);
  return values[(values.size() - 1) / 2];
}

Contest::Contest(std::vector<std::string> names, double epoch_seconds, Log& log)
    : names_(std::move(names)), epoch_(epoch_seconds), log_(log), advantages_(names_.size()) {
  log_.add("choice", "", names_[0], 0, "it leads first");
}

double Contest::leaders_speed() const { return median({speeds_.begin(), speeds_.end()}); }

void Contest::report(double progress, double seconds) {
  window_.progress += progress;
  window_.seconds += seconds;
  if (window_.seconds < window_seconds()) return;
  const Window window = std::exchange(window_, {});
  runner_ == leader_ ? lead(window)
                     : judge(window.progress / window.seconds, window.seconds, "challenging");
}

void Contest::report_beside(double speed, double leaders_speed) {
  challenged_speed_ = leaders_speed;
  judge(speed, 0, "beside the leader");
}

void Contest::lead(const Window& window) {
  speeds_.push_back(window.progress / window.seconds);
  if (speeds_.size() > kWindows) speeds_.pop_front();
  led_ += window.seconds;
  if (speeds_.size() < kWindows) return;
  const double speed = leaders_speed();
  const bool has_changed =
      std::max(speed, challenged_speed_) > kChangeOfPhase * std::min(speed, challenged_speed_);
  const bool is_urgent = has_changed || patience_ == 0;
  if (epoch_ > 0 &&
      led_ < (is_urgent ? 2 * lost_ : std::max(patience_ * epoch_, lost_ / kAffordableLoss)))
    return;
  // The leader's speed has changed, so earlier measurements of the followers no longer apply.
  if (has_changed) advantages_.assign(names_.size(), {});
  challenged_speed_ = speed;
  led_ = lost_ = 0;
  next_patience_ = std::clamp(2 * patience_, 1.0, kMostPatience);
  log_.add("speed", "", names_[leader_], speed, "leading");
  challenge(-1);
}

void Contest::challenge(int after) {
  runner_ = after + (after + 1 == leader_ ? 2 : 1);
  if (runner_ < std::ssize(names_)) return;
  runner_ = leader_;
  patience_ = next_patience_;
  speeds_.clear();
}

/// The runner has held up the leader for that many `seconds`.
void Contest::judge(double speed, double seconds, const char* how) {
  const double advantage =
      (speed - challenged_speed_) / std::max({speed, challenged_speed_, 1e-300});
  lost_ += std::max(-advantage, 0.0) * seconds;
  std::vector<double>& series = advantages_[runner_];
  series.push_back(advantage);
  if (series.size() > kLongestSeries) series.erase(series.begin());
  const Forecast next = forecast(series);
  log_.add("speed", "", names_[runner_], speed, how);
  log_.add("forecast", "", names_[runner_], next.value,
           fmt::format("confidence {:.2f}", next.confidence));

  const bool is_sure = next.confidence >= kCoinToss;
  const bool wins = next.value > 0 && advantage > 0 && is_sure;
  if (is_sure) next_patience_ = std::min(next_patience_, 1.0);
  // If a follower has clearly won but the forecast still favours the leader, they are compared
  // again at once.
  if (!wins && advantage > 0.2) next_patience_ = 0;
  if (wins) {
    log_.add("choice", "", names_[runner_], next.value,
             fmt::format("forecast to beat {} with confidence {:.2f}", names_[leader_],
                         next.confidence));
    std::vector<double> reversed = series;
    for (double& x : reversed) x = -x;
    advantages_.assign(names_.size(), {});
    advantages_[leader_] = reversed;
    leader_ = runner_;
    challenged_speed_ = speed;
  }
  challenge(runner_);
}

}  // namespace absim::dispatch
