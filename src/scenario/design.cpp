#include "scenario/design.h"

#include <boost/random/sobol.hpp>
#include <numeric>
#include <random>

namespace absim::scenario {
namespace {

double fraction_of(uint64_t bits) { return static_cast<double>(bits >> 11) * 0x1p-53; }

}  // namespace

// The standard fixes the numbers of this generator, but not those of its distributions or shuffle.
Samples latin_hypercube(int64_t samples, int axes, uint64_t seed) {
  std::mt19937_64 random(seed);
  Samples all(axes, std::vector<double>(samples));
  for (std::vector<double>& axis : all) {
    std::iota(axis.begin(), axis.end(), 0);
    for (size_t i = axis.size(); i > 1; --i) std::swap(axis[i - 1], axis[random() % i]);
    for (double& x : axis) x = (x + fraction_of(random())) / static_cast<double>(samples);
  }
  return all;
}

// Boost leaves out the first point, which is the origin.
Samples sobol(int64_t samples, int axes) {
  boost::random::sobol sequence(axes);
  Samples all(axes, std::vector<double>(samples));
  for (int64_t sample = 1; sample < samples; ++sample) {
    for (std::vector<double>& axis : all) axis[sample] = fraction_of(sequence());
  }
  return all;
}

}  // namespace absim::scenario
