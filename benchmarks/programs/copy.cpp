// The machine's memory bandwidth, by a copy loop. Prints the seconds of the copies asked for.
#include <chrono>
#include <cstdio>
#include <string>
#include <vector>

int main(int /*argc*/, char** argv) {
  std::vector<double> from(std::stol(argv[1]), 1);
  std::vector<double> to(from.size());
  const auto start = std::chrono::steady_clock::now();
  for (int round = 0; round < std::stoi(argv[2]); ++round) {
#pragma omp parallel for simd
    for (size_t i = 0; i < from.size(); ++i) to[i] = from[i];
    from.swap(to);
  }
  std::printf("%f\n",
              std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
}
