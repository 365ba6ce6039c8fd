// Balanced PHOLD as one would write it without absim. Prints its seconds and its events.
#include <chrono>
#include <cstdio>
#include <queue>
#include <random>
#include <string>
#include <vector>

int main(int /*argc*/, char** argv) {
  const int places = std::stoi(argv[1]);
  const double until = std::stod(argv[2]);
  std::mt19937_64 random(1);
  std::exponential_distribution<> beyond_lookahead(1);
  std::uniform_int_distribution<> anywhere(0, places - 1);
  using Event = std::pair<double, int>;
  std::priority_queue<Event, std::vector<Event>, std::greater<>> queue;
  for (int place = 0; place < places; ++place) queue.emplace(0.1 + beyond_lookahead(random), place);

  std::vector<int> handled(places);
  const auto start = std::chrono::steady_clock::now();
  while (queue.top().first < until) {
    const auto [time, place] = queue.top();
    queue.pop();
    ++handled[place];
    queue.emplace(time + 0.1 + beyond_lookahead(random), anywhere(random));
  }
  const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;
  std::printf("%f %ld\n", seconds.count(), std::accumulate(handled.begin(), handled.end(), 0L));
}
