#include "support/watchdog.h"

#include <fmt/format.h>
#include <pthread.h>

#include <algorithm>
#include <csignal>
#include <mutex>
#include <optional>
#include <vector>

#include "support/error.h"
#include "support/signals.h"

namespace absim {
namespace {

constexpr double kLeastPatienceSeconds = 10;
// mpirun follows its SIGTERM with SIGKILL after one second.
constexpr double kSecondsToStop = 0.5;
// Some launchers deliver one signal twice: to the process, and to its group.
constexpr double kSecondsOfEcho = 0.1;

struct Registry {
  std::mutex mutex;
  std::vector<Activity*> activities;  // oldest first
  double longest_seconds = 0;         // of those that have ended
};

Registry& registry() {
  static Registry all;
  return all;
}

}  // namespace

Activity::Activity(Describe describe) : describe_(std::move(describe)) {
  const std::scoped_lock guard(registry().mutex);
  registry().activities.push_back(this);
}

Activity::~Activity() {
  const std::scoped_lock guard(registry().mutex);
  std::erase(registry().activities, this);
  if (reported_age_ > 0)
    registry().longest_seconds = std::max(registry().longest_seconds, age_.seconds());
}

Watchdog::Watchdog(bool is_first_rank)
    : is_first_rank_(is_first_rank), thread_([this] { watch(); }) {}

Watchdog::~Watchdog() {
  is_over_ = true;
  pthread_kill(thread_.native_handle(), SIGUSR1);  // wakes it
  thread_.join();
}

void Watchdog::watch() {
  std::optional<Stopwatch> since_term;
  bool has_explained = false;
  while (true) {
    const int signal = await_stop_signal(0.25);
    if (is_over_) return;
    if (signal == SIGTERM && since_term && since_term->seconds() > kSecondsOfEcho) end_process();
    if (signal == SIGTERM && !since_term) since_term.emplace();
    report_long_activity();
    if (has_explained || !since_term || since_term->seconds() < kSecondsToStop) continue;
    const std::string where = whereabouts(kSecondsToStop);
    has_explained = !where.empty();
    if (has_explained) {
      fmt::print(stderr,
                 "absim: warning: the run cannot stop yet, because it is still {}; a second "
                 "SIGTERM ends it without a checkpoint\n",
                 where);
    }
  }
}

void Watchdog::end_process() const {
  std::string where = whereabouts(kSecondsOfEcho);
  if (!where.empty() || is_first_rank_) {
    fmt::print(stderr, "absim: error: ended by a second SIGTERM{}{}\n", where.empty() ? "" : ", ",
               where);
  }
  // The launcher kills all ranks once one has ended, so the one that is stuck must speak first.
  if (where.empty()) std::this_thread::sleep_for(std::chrono::milliseconds(200));
  std::_Exit(static_cast<int>(ExitCode::Failed));
}

// A large model's steps may all be slow, so patience grows with those that have ended.
void Watchdog::report_long_activity() {
  const std::scoped_lock guard(registry().mutex);
  const double patience = std::max(kLeastPatienceSeconds, 10 * registry().longest_seconds);
  const std::vector<Activity*>& all = registry().activities;
  // An activity that has begun within a second of the one around it is the better answer.
  const auto latest = std::find_if(all.rbegin(), all.rend(), [&](const Activity* activity) {
    return activity->age_.seconds() > patience - 1;
  });
  if (latest == all.rend()) return;
  Activity& activity = **latest;
  const double age = activity.age_.seconds();
  if (age < std::max(patience, 6 * activity.reported_age_)) return;
  const std::string where = activity.describe_();
  if (where.empty()) return;
  activity.reported_age_ = age;
  fmt::print(stderr,
             "absim: warning: for {:.0f} s the run has been {}; if that is too long, look there "
             "for a loop that never ends\n",
             age, where);
}

std::string Watchdog::whereabouts(double seconds) {
  const std::scoped_lock guard(registry().mutex);
  const std::vector<Activity*>& all = registry().activities;
  const auto latest = std::find_if(all.rbegin(), all.rend(), [&](const Activity* activity) {
    return activity->age_.seconds() >= seconds;
  });
  return latest == all.rend() ? "" : (*latest)->describe_();
}

}  // namespace absim
