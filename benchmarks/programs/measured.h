// What the plain programs of grid models share.
#pragma once

#include <chrono>
#include <cstdio>
#include <random>

class Random {
 public:
  double fraction() { return static_cast<double>(generator_() >> 11) * 0x1p-53; }
  int between(int low, int high) { return low + static_cast<int>(fraction() * (high - low + 1)); }

 private:
  std::mt19937_64 generator_{1};
};

/// Prints the seconds of the timesteps, and an outcome to compare with absim's.
template <typename Model>
void measure(Model model, int timesteps) {
  const auto start = std::chrono::steady_clock::now();
  for (int timestep = 0; timestep < timesteps; ++timestep) model.step();
  const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;
  std::printf("%g %g\n", seconds.count(), static_cast<double>(model.outcome));
}
