// The rules of scenarios/predator_prey as plain loops on one core. Grass is an array, sheep are
// found by their cell, and of two rivals the first in the list wins. Usage: predator_prey TIMESTEPS
// SIZE. The outcome is the number of sheep.
#include <algorithm>
#include <cmath>
#include <numbers>
#include <string>
#include <utility>
#include <vector>

#include "measured.h"

constexpr double kReach = 0.56;

struct Animal {
  double x, y, energy;
  bool is_eaten = false;
};

struct Meadow {
  explicit Meadow(int size) : size(size) {
    for (int i = 0; i < size * size; ++i)
      regrowth.push_back(random.fraction() < 0.5 ? 0 : random.between(0, 30));
    const auto scatter = [&](double energy) {
      return Animal{size * random.fraction(), size * random.fraction(), energy * random.fraction()};
    };
    while (std::ssize(sheep) < size * size / 10) sheep.push_back(scatter(12));
    while (std::ssize(wolves) < size * size / 50) wolves.push_back(scatter(40));
  }

  double shortest(double d) const { return std::min(std::abs(d), size - std::abs(d)); }
  bool reaches(const Animal& animal, double x, double y) const {
    return std::pow(shortest(animal.x - x), 2) + std::pow(shortest(animal.y - y), 2) <=
           kReach * kReach;
  }

  template <typename Visit>
  void cells_near(double x, double y, const Visit& visit) const {
    for (int j = static_cast<int>(y - kReach + size); j <= static_cast<int>(y + kReach + size);
         ++j) {
      for (int i = static_cast<int>(x - kReach + size); i <= static_cast<int>(x + kReach + size);
           ++i)
        visit(i % size, j % size);
    }
  }

  void graze() {
    std::vector<int> meals;
    for (Animal& animal : sheep) {
      int& meal = meals.emplace_back(-1);
      int seen = 0;
      cells_near(animal.x + 0.5, animal.y + 0.5, [&](int x, int y) {
        if (regrowth[y * size + x] == 0 && reaches(animal, x, y) && random.between(0, seen++) == 0)
          meal = y * size + x;
      });
    }
    for (size_t i = 0; i < sheep.size(); ++i) {
      const bool eats = meals[i] >= 0 && regrowth[meals[i]] == 0;
      sheep[i].energy += eats ? 5 : -1;
      if (eats) regrowth[meals[i]] = 31;
    }
    for (int& wait : regrowth) wait = std::max(wait - 1, 0);
  }

  void hunt() {
    first.assign(regrowth.size(), -1);
    next.resize(sheep.size());
    for (int i = 0; i < std::ssize(sheep); ++i)
      next[i] = std::exchange(
          first[static_cast<int>(sheep[i].y) * size + static_cast<int>(sheep[i].x)], i);
    for (Animal& wolf : wolves) {
      int prey = -1;
      int seen = 0;
      cells_near(wolf.x, wolf.y, [&](int x, int y) {
        for (int i = first[y * size + x]; i >= 0; i = next[i]) {
          if (reaches(wolf, sheep[i].x, sheep[i].y) && random.between(0, seen++) == 0) prey = i;
        }
      });
      wolf.energy += prey >= 0 && !std::exchange(sheep[prey].is_eaten, true) ? 19 : -1;
    }
  }

  void live(std::vector<Animal>& animals, double fertility) {
    std::erase_if(animals,
                  [](const Animal& animal) { return animal.is_eaten || animal.energy < 0; });
    const auto wrapped = [&](double x) { return x < 0 ? x + size : (x >= size ? x - size : x); };
    for (size_t i = 0, parents = animals.size(); i < parents; ++i) {
      const double angle = 2 * std::numbers::pi * random.fraction();
      animals[i].x = wrapped(animals[i].x + std::cos(angle));
      animals[i].y = wrapped(animals[i].y + std::sin(angle));
      if (random.fraction() >= fertility) continue;
      animals[i].energy /= 2;
      animals.push_back(animals[i]);
    }
  }

  void step() {
    graze();
    hunt();
    live(wolves, 0.05);
    live(sheep, 0.04);
    outcome = sheep.size();
  }

  int size;
  Random random;
  std::vector<int> regrowth;
  std::vector<int> first, next;  // the sheep of each cell, as linked lists
  std::vector<Animal> sheep, wolves;
  size_t outcome = 0;
};

int main(int /*argc*/, char** argv) { measure(Meadow(std::stoi(argv[2])), std::stoi(argv[1])); }
