#include "session/set_up_progress.h"

namespace absim::session {

void SetUpProgress::set(const std::string& doing) {
  if (doing.empty()) {
    thread_ = {};
    return;
  }
  const std::scoped_lock lock(mutex_);
  doing_ = doing;
  if (!thread_.joinable() && console_.shows_progress())
    thread_ = std::jthread([this](const std::stop_token& stop) { show_now_and_then(stop); });
}

void SetUpProgress::show_now_and_then(const std::stop_token& stop) {
  std::condition_variable_any stopped;
  std::unique_lock lock(mutex_);
  while (!stopped.wait_for(lock, stop, std::chrono::milliseconds(200),
                           [&] { return stop.stop_requested(); }))
    console_.setting_up(doing_, watch_.seconds());
}

}  // namespace absim::session
