#include "runtime/space/repartition_rule.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace absim::space {
namespace {

double mean_of(std::span<const double> values) {
  return std::reduce(values.begin(), values.end()) / static_cast<double>(values.size());
}

}  // namespace

void RepartitionRule::Noise::add(double excess) {
  constexpr int kPeriodsRemembered = 50;
  if (last) {
    periods = std::min(periods + 1, kPeriodsRemembered);
    variance += ((excess - *last) * (excess - *last) / 2 - variance) / periods;
  }
  last = excess;
}

// A partition is due once one rank has made the others lose as much time as it costs (the
// ski-rental rule). Each rank's excess is summed by itself, and its quick periods count against its
// slow ones (Page's cumulative sum, 1954). So noise that slows now one rank and now another cancels
// out.
bool RepartitionRule::is_due(std::span<const double> work, double threshold, double left) {
  const double mean = mean_of(work);
  excesses_.resize(work.size());
  work_.resize(work.size());
  noises_.resize(work.size());
  for (size_t rank = 0; rank < work.size(); ++rank) {
    work_[rank] += work[rank];
    Excess& excess = excesses_[rank];
    excess.beyond_threshold += work[rank] - (1 + threshold) * mean;
    excess.all += work[rank] - mean;
    excess.mean_work += mean;
    ++excess.periods;
    noises_[rank].add(work[rank] - mean);
    if (excess.beyond_threshold <= 0) excess = {};
  }
  const auto worst = std::ranges::max_element(excesses_, {}, &Excess::all);
  const size_t slowest = worst - excesses_.begin();
  constexpr double kLeastDeviations = 4.5;
  const double by_chance = kLeastDeviations * std::sqrt(noises_[slowest].variance * worst->periods);
  if (worst->all <= std::max(patience_ * cost_, by_chance)) return false;
  const double imbalance = worst->all / worst->mean_work;
  const double gain_in_period = std::min(imbalance * mean, work[slowest] - mean);
  if (gain_in_period * left <= 2 * cost_) return false;

  // If the ranks have been about as uneven since the last partition as before it, that has not
  // helped. The next one must then wait for more evidence.
  constexpr double kGrowthOfPatience = 4;
  const double since = std::ranges::max(work_) / mean_of(work_) - 1;
  const bool has_helped = imbalance_before_ == 0 || since < imbalance_before_ / 2;
  patience_ = has_helped ? 1 : kGrowthOfPatience * patience_;
  imbalance_before_ = imbalance;
  return true;
}

void RepartitionRule::note_partition(double seconds) {
  // The halos must then grow again, which takes about as long once more.
  cost_ = 2 * seconds;
  excesses_.clear();
  work_.clear();
  for (Noise& noise : noises_) noise.last.reset();
}

}  // namespace absim::space
