// Decides, from the ranks' times at work, when a new partition will save more than it costs.
#pragma once

#include <optional>
#include <span>
#include <vector>

namespace absim::space {

class RepartitionRule {
 public:
  /// `work` is each rank's seconds in the period since the last call, and `left` the rest of the
  /// run in such periods. Work up to a share of `threshold` above the mean counts as even.
  bool is_due(std::span<const double> work, double threshold, double left);

  /// After each partition, the first included.
  void note_partition(double seconds);

 private:
  /// A rank's work above the mean, since it last counted as even.
  struct Excess {
    double beyond_threshold = 0;
    double all = 0;
    double mean_work = 0;  // of the ranks, over the same periods
    int periods = 0;
  };

  /// The variance of a rank's excess in one period. It is taken from the differences of successive
  /// periods, so a lasting imbalance does not count.
  struct Noise {
    void add(double excess);

    std::optional<double> last;
    double variance = 0;
    int periods = 0;
  };

  std::vector<Excess> excesses_;
  std::vector<Noise> noises_;
  std::vector<double> work_;  // of each rank since the last partition
  double cost_ = 0;
  double imbalance_before_ = 0;  // that the last partition was to remove
  double patience_ = 1;
};

}  // namespace absim::space
