#include "cluster/metrics.h"

namespace absim::cluster {

std::vector<double> of_all_ranks(const Communicator& ranks, double own) {
  return ranks.joined(std::vector{own});
}

double slowest(const Communicator& ranks, double seconds) {
  auto nanoseconds = static_cast<int64_t>(seconds * 1e9);
  ranks.max({&nanoseconds, 1});
  return static_cast<double>(nanoseconds) / 1e9;
}

std::vector<std::string> of_all_ranks(const Communicator& ranks, const std::string& own) {
  std::vector<std::string> texts;
  for (const Bytes& bytes : ranks.all_gather(to_bytes(std::vector(own.begin(), own.end()))))
    texts.emplace_back(reinterpret_cast<const char*>(bytes.data()), bytes.size());
  return texts;
}

}  // namespace absim::cluster
