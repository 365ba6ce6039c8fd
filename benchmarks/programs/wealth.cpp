// The rule of scenarios/wealth as a plain loop on one core.
// Usage: wealth PEOPLE TIMESTEPS. Prints the seconds of the timesteps, and the share with nothing.
#include <algorithm>
#include <chrono>
#include <cstdint>
#include <cstdio>
#include <numeric>
#include <random>
#include <string>
#include <vector>

int main(int /*argc*/, char** argv) {
  const int people = std::stoi(argv[1]);
  std::mt19937_64 random(1);
  std::vector<int> wealth(people, 1);
  std::vector<int> next = wealth;

  const auto start = std::chrono::steady_clock::now();
  int64_t money = 0;
  int64_t broke = 0;
  for (int timestep = std::stoi(argv[2]); timestep > 0; --timestep) {
    for (int person = 0; person < people; ++person) {
      if (wealth[person] == 0) continue;
      --next[person];
      ++next[(random() >> 32) * people >> 32];
    }
    wealth = next;
    money += std::reduce(wealth.begin(), wealth.end(), int64_t{0});
    broke = std::ranges::count(wealth, 0);
  }
  const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;
  std::printf("%g %g %ld\n", seconds.count(), static_cast<double>(broke) / people, money);
}
