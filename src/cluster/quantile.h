// An exact quantile of numbers that are spread over the ranks, without gathering them.
#pragma once

#include <span>

#include "cluster/communicator.h"

namespace absim::cluster {

/// Collective. It interpolates between the two nearest numbers, as NumPy does by default. NaN if
/// there are none, or if one of them is NaN.
double quantile(const Communicator& ranks, std::span<const double> own, double fraction);

}  // namespace absim::cluster
