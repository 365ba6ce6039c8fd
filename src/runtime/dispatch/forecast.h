// Holt's damped trend, as Follow the Leader uses it (Marotta, Pellegrini and Andelfinger, PADS
// 2024).
#pragma once

#include <span>

namespace absim::dispatch {

struct Forecast {
  double value = 0;
  double confidence = 0.5;  // the probability that its sign is right
};

/// The next value, with the smoothing that would have forecast the `series` best.
Forecast forecast(std::span<const double> series);

}  // namespace absim::dispatch
