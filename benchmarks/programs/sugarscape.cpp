// The rules of scenarios/sugarscape, without pollution, as plain loops on one core.
// Usage: sugarscape TIMESTEPS SIZE. The outcome is the number of citizens.
#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "measured.h"

struct Citizen {
  int field, savings, metabolism, vision;
  int wanted = 0;
};

struct Sugarscape {
  explicit Sugarscape(int size) : size(size) {
    for (int field = 0; field < size * size; ++field) {
      const auto to_hill = [&](double hill) {
        return std::hypot(std::remainder(field % size - hill * size, size),
                          std::remainder(std::floor(1.0 * field / size) - hill * size, size));
      };
      fertility.push_back(
          static_cast<int>(std::max(4.99 - 12 * std::min(to_hill(0.3), to_hill(0.7)) / size, 0.0)));
      if (random.fraction() < 0.15)
        citizens.push_back(
            {field, random.between(5, 25), random.between(1, 4), random.between(1, 6)});
    }
    sugar = fertility;
  }

  int wrapped(int x) const { return x < 0 ? x + size : (x >= size ? x - size : x); }

  int best_field(const Citizen& citizen) {
    int best = citizen.field;
    double best_appeal = sugar[best] + 0.5;
    const int x = best % size;
    const int y = best / size;
    for (int dy = -citizen.vision; dy <= citizen.vision; ++dy) {
      const int reach = citizen.vision - std::abs(dy);
      for (int dx = -reach; dx <= reach; ++dx) {
        const int field = wrapped(y + dy) * size + wrapped(x + dx);
        if (taken[field] != 0 || sugar[field] < sugar[best]) continue;
        const double appeal = sugar[field] + 0.5 * random.fraction();
        if (appeal <= best_appeal) continue;
        best = field;
        best_appeal = appeal;
      }
    }
    return best;
  }

  void step() {
    for (size_t field = 0; field < sugar.size(); ++field)
      sugar[field] = std::min(sugar[field] + 1, fertility[field]);
    taken.assign(sugar.size(), 0);
    for (const Citizen& citizen : citizens) taken[citizen.field] = 1;
    for (Citizen& citizen : citizens) citizen.wanted = best_field(citizen);
    for (Citizen& citizen : citizens) {
      if (taken[citizen.wanted] == 0) citizen.field = citizen.wanted;
      taken[citizen.wanted] = 1;
      citizen.savings += sugar[citizen.field] - citizen.metabolism;
    }
    std::erase_if(citizens, [](const Citizen& citizen) { return citizen.savings < 0; });
    for (const Citizen& citizen : citizens) sugar[citizen.field] = 0;
    outcome = citizens.size();
  }

  int size;
  Random random;
  std::vector<int> fertility, sugar;
  std::vector<char> taken;
  std::vector<Citizen> citizens;
  size_t outcome = 0;
};

int main(int /*argc*/, char** argv) { measure(Sugarscape(std::stoi(argv[2])), std::stoi(argv[1])); }
