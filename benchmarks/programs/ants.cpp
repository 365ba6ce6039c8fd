// The rules of scenarios/ants as plain loops on one core.
// Usage: ants TIMESTEPS SIZE ANTS. The outcome is the sum of the marks that lead to the nest.
#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <string>
#include <vector>

#include "measured.h"

struct Ant {
  int x, y;
  bool laden = false;
};

struct Colony {
  Colony(int size, int count)
      : size(size),
        sites{
            {{static_cast<int>(std::lround(0.3 * size)), static_cast<int>(std::lround(0.3 * size))},
             {static_cast<int>(std::lround(0.7 * size)),
              static_cast<int>(std::lround(0.6 * size))}}},
        ants(count, sites[0]) {
    marks.fill(std::vector<double>(static_cast<size_t>(size) * size));
    next = marks;
  }

  bool is_at(int x, int y, int site) const {
    return std::pow(x - sites[site].x, 2) + std::pow(y - sites[site].y, 2) < 9;
  }

  template <typename Visit>
  void around(int x, int y, const Visit& visit) const {
    for (int j = std::max(y - 1, 0); j <= std::min(y + 1, size - 1); ++j) {
      for (int i = std::max(x - 1, 0); i <= std::min(x + 1, size - 1); ++i) {
        if (i != x || j != y) visit(i, j);
      }
    }
  }

  void mark(int site) {
    const std::vector<double>& old = marks[site];
    std::vector<double>& out = next[site] = old;
    for (int y = sites[site].y - 2; y <= sites[site].y + 2; ++y) {
      for (int x = sites[site].x - 2; x <= sites[site].x + 2; ++x) out[y * size + x] = 1;
    }
    const double diagonal = std::pow(0.9, std::sqrt(2.0));
    for (const Ant& ant : ants) {
      double& here = out[ant.y * size + ant.x];
      around(ant.x, ant.y, [&](int x, int y) {
        here = std::max(here, (x != ant.x && y != ant.y ? diagonal : 0.9) * old[y * size + x]);
      });
    }
  }

  void forage(Ant& ant) {
    const bool wanders = random.fraction() < 0.1;
    const std::vector<double>& followed = next[ant.laden ? 0 : 1];
    double strongest = -1;
    around(ant.x, ant.y, [&](int x, int y) {
      const double scent = (wanders ? 0 : followed[y * size + x]) + 1e-30 * random.fraction();
      if (scent <= strongest) return;
      strongest = scent;
      ant = {x, y, ant.laden};
    });
    ant.laden = ant.laden ? !is_at(ant.x, ant.y, 0) : is_at(ant.x, ant.y, 1);
  }

  void diffuse(int site) {
    for (int y = 0; y < size; ++y) {
      const double* line = &next[site][static_cast<size_t>(y) * size];
      const double* below = y > 0 ? line - size : line;
      const double* above = y + 1 < size ? line + size : line;
      double* out = &marks[site][static_cast<size_t>(y) * size];
      const auto spread = [&](int x, double left, double right) {
        out[x] = 0.998 * (line[x] + 0.00025 * (below[x] + left + right + above[x] - 4 * line[x]));
      };
      spread(0, line[0], line[1]);
      for (int x = 1; x + 1 < size; ++x) spread(x, line[x - 1], line[x + 1]);
      spread(size - 1, line[size - 2], line[size - 1]);
    }
  }

  void step() {
    for (const int site : {0, 1}) mark(site);
    for (Ant& ant : ants) forage(ant);
    for (const int site : {0, 1}) diffuse(site);
    outcome = std::reduce(marks[0].begin(), marks[0].end());
  }

  int size;
  std::array<Ant, 2> sites;  // the nest and the food
  std::vector<Ant> ants;
  std::array<std::vector<double>, 2> marks, next;
  Random random;
  double outcome = 0;
};

int main(int /*argc*/, char** argv) {
  measure(Colony(std::stoi(argv[2]), std::stoi(argv[3])), std::stoi(argv[1]));
}
