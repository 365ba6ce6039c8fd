#include "device/choice.h"

#include <algorithm>
#include <iterator>

#include "support/error.h"
#include "support/strings.h"

namespace absim::device {

int choose(const std::vector<Description>& devices, const std::string& wanted, bool needs_doubles,
           int node_rank) {
  if (devices.empty()) {
    throw failure(
        "there is no OpenCL device. To use the CPU, install PoCL ('sudo apt install "
        "pocl-opencl-icd'); for a GPU, its "
        "vendor's OpenCL driver. '--reference' runs without one, slowly");
  }
  std::vector<int> candidates;
  for (int i = 0; i < std::ssize(devices); ++i) {
    if (wanted.empty() || wanted == devices[i].kind || wanted == std::to_string(i))
      candidates.push_back(i);
  }
  if (candidates.empty())
    throw bad_input("no OpenCL device matches {}; 'absim devices' lists them", excerpt(wanted));

  const std::string& first = devices[candidates.front()].name;
  std::erase_if(candidates, [&](int i) { return needs_doubles && !devices[i].has_doubles; });
  if (candidates.empty()) {
    throw failure(
        "{} has no double precision; add 'precision = \"single\"' to the scenario, or use another "
        "device",
        first);
  }
  const auto preference = [&](int i) {
    return devices[i].kind == "gpu" ? 0 : (devices[i].kind == "cpu" ? 1 : 2);
  };
  const int best = std::ranges::min(candidates, {}, preference);
  // Two CPU devices are two runtimes for the same cores.
  if (devices[best].kind == "cpu") return best;
  std::erase_if(candidates, [&](int i) { return devices[i].kind != devices[best].kind; });
  return candidates[node_rank % candidates.size()];
}

}  // namespace absim::device
