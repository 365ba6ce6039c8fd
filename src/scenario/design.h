// Ways to spread a number of samples evenly over the unit cube.
#pragma once

#include <cstdint>
#include <vector>

namespace absim::scenario {

/// For each axis, the coordinate of each sample, in [0, 1).
using Samples = std::vector<std::vector<double>>;

/// Each axis is cut into as many equal parts as there are samples, and each part holds one.
Samples latin_hypercube(int64_t samples, int axes, uint64_t seed);

/// The first points of Sobol's sequence, with the direction numbers of Joe and Kuo, unscrambled.
Samples sobol(int64_t samples, int axes);

}  // namespace absim::scenario
