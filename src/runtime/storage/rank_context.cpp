#include "runtime/storage/rank_context.h"

#include <numeric>

namespace absim::runtime {

void RankContext::on_device(const std::string& metric, const std::function<void()>& work) {
  pool.charge(&metrics[metric]);
  work();
  pool.charge(nullptr);
}

void RankContext::on_device(int step, const std::function<void()>& work) {
  pool.charge(&step_seconds[step]);
  work();
  pool.charge(nullptr);
}

double RankContext::compute_seconds() const {
  const auto others = metrics.find("compute_seconds");
  return std::accumulate(step_seconds.begin(), step_seconds.end(),
                         others == metrics.end() ? 0 : others->second);
}

void RankContext::on_halo(const std::function<void()>& work) {
  const auto elsewhere = [&] { return ranks.message_counts().wait_seconds + overlapped_seconds; };
  pool.finish();
  const double start = pool.now() - elsewhere();
  work();
  metrics["halo_seconds"] += pool.now() - elsewhere() - start;
}

void RankContext::overlap(const std::function<void()>& work) {
  const double start = pool.now();
  work();
  pool.device().flush();
  overlapped_seconds += pool.now() - start;
}

}  // namespace absim::runtime
