// The rule of scenarios/epidemic as a plain loop on one core, over a graph of the same kind.
// Usage: epidemic PEOPLE TIMESTEPS. Prints the seconds of the timesteps, and who has recovered.
#include <algorithm>
#include <chrono>
#include <cstdio>
#include <random>
#include <string>
#include <vector>

namespace {

enum State { kSusceptible, kInfectious, kRecovered };

struct Contacts {
  std::vector<int> starts = {0};
  std::vector<int> targets;
};

Contacts small_world(int people, std::mt19937_64& random) {
  std::vector<std::vector<int>> lists(people);
  std::bernoulli_distribution rewires(0.05);
  for (int from = 0; from < people; ++from) {
    for (int hop = 1; hop <= 5; ++hop) {
      const int to = static_cast<int>((rewires(random) ? random() : from + hop) % people);
      lists[from].push_back(to);
      lists[to].push_back(from);
    }
  }
  Contacts contacts;
  for (std::vector<int>& list : lists) {
    std::ranges::sort(list);
    contacts.targets.insert(contacts.targets.end(), list.begin(), list.end());
    contacts.starts.push_back(static_cast<int>(contacts.targets.size()));
  }
  return contacts;
}

}  // namespace

int main(int /*argc*/, char** argv) {
  const int people = std::stoi(argv[1]);
  std::mt19937_64 random(1);
  const auto draw = [&] { return static_cast<double>(random() >> 11) * 0x1p-53; };
  const Contacts contacts = small_world(people, random);
  std::vector<int> states(people);
  for (int& state : states) state = draw() < 0.002 ? kInfectious : kSusceptible;
  std::vector<int> next = states;

  const auto start = std::chrono::steady_clock::now();
  long counted = 0;
  for (int timestep = std::stoi(argv[2]); timestep > 0; --timestep) {
    for (int person = 0; person < people; ++person) {
      int state = states[person];
      if (state == kInfectious && draw() < 0.1) state = kRecovered;
      if (state == kSusceptible) {
        double escape = 1;
        for (int edge = contacts.starts[person]; edge < contacts.starts[person + 1]; ++edge) {
          if (states[contacts.targets[edge]] == kInfectious) escape *= 1 - 0.05;
        }
        if (escape < 1 && draw() >= escape) state = kInfectious;
      }
      next[person] = state;
    }
    states.swap(next);
    for (const int state : {kSusceptible, kInfectious, kRecovered})
      counted += std::ranges::count(states, state);
  }
  const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;
  std::printf("%g %ld %ld\n", seconds.count(), std::ranges::count(states, kRecovered), counted);
}
