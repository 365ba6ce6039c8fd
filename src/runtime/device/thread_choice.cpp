#include "runtime/device/thread_choice.h"

#include <algorithm>
#include <bit>

namespace absim::device {
namespace {

constexpr double kLeastSecondsOfPart = 20e-6;  // sharing costs about this much
constexpr double kSecondsOfPart = 200e-6;      // if there are several for each thread
constexpr double kLongLaunch = 1e-3;
constexpr int64_t kLaunchesBetweenTrials = 64;

size_t size_class(int64_t rows) { return std::bit_width(static_cast<uint64_t>(rows)); }

}  // namespace

// A population that grows or shrinks into a new size starts from what is known of the last.
ThreadChoice::Size ThreadChoice::known(int64_t rows) const {
  const size_t own = size_class(rows);
  for (const size_t index : {own, std::max<size_t>(own, 1) - 1, own + 1}) {
    if (sizes_[index].launches > 0) return sizes_[index];
  }
  return {};
}

int ThreadChoice::parts(int64_t rows, int threads) const {
  constexpr int64_t kManyRows = 1 << 12;
  const Size size = known(rows);
  if (size.launches == 0) return rows < kManyRows ? 1 : threads;
  const double alone = size.alone * static_cast<double>(rows);
  const double shared = size.shared * static_cast<double>(rows);

  // Sharing moves data between caches, which later kernels pay for too. So it must win clearly.
  const bool prefers_sharing = alone == 0 ? shared >= kLongLaunch : shared < 0.85 * alone;

  // The other way is tried three times in a row, since its first launch finds cold caches.
  const int64_t turn = size.launches % kLaunchesBetweenTrials;
  const bool is_long = std::max(alone, shared) >= kLongLaunch;
  const bool is_trial =
      is_long ? !prefers_sharing && turn % 32 == 31 : turn >= kLaunchesBetweenTrials - 3;
  if (prefers_sharing == is_trial || (!is_long && alone < 2 * kLeastSecondsOfPart)) return 1;
  if (!is_long) return static_cast<int>(std::min<double>(alone / kLeastSecondsOfPart, threads));
  return threads * static_cast<int>(std::clamp(std::max(shared, alone / threads) / kSecondsOfPart,
                                               1.0, 1.0 * kMostPartsForThread));
}

bool ThreadChoice::wants_first_part_alone(int64_t rows) const {
  const Size size = known(rows);
  return size.shared * static_cast<double>(rows) >= kLongLaunch && size.launches % 16 == 2;
}

// A launch is often slowed by chance and never sped up, so only a lower time counts at once.
void ThreadChoice::note(int64_t rows, bool was_shared, double seconds) {
  Size& size = sizes_[size_class(rows)] = known(rows);
  double& estimate = was_shared ? size.shared : size.alone;
  const double measured = seconds / static_cast<double>(rows);
  estimate = estimate == 0
                 ? measured
                 : std::min({measured, 0.75 * estimate + 0.25 * measured, 1.5 * estimate});
  ++size.launches;
}

}  // namespace absim::device
