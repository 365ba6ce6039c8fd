// `circle` and `boids` as one would write them without absim: OpenMP over a cell list, which is
// sorted anew in each step. Reads the agents from in.bin, writes them to out.bin, and prints its
// seconds. Compile with -DDIMENSIONS=2 or 3, and -DBOIDS=0 or 1.
#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <fstream>
#include <numeric>
#include <string>
#include <vector>

namespace {

using Vector = std::array<double, DIMENSIONS>;

struct Agent {
  Vector pos;
#if BOIDS
  Vector velocity;
#endif
};

constexpr double kReach = BOIDS ? 6 : 10;

struct World {
  double width;
  int side = static_cast<int>(width / kReach);
  std::vector<Agent> agents;
  std::vector<int> starts;

  int along(double x) const { return std::min(static_cast<int>(x * side / width), side - 1); }

  int cell(const Vector& pos) const {
    int number = 0;
    for (int axis = DIMENSIONS - 1; axis >= 0; --axis) number = number * side + along(pos[axis]);
    return number;
  }

  void sort(const std::vector<Agent>& unsorted) {
    starts.assign(static_cast<size_t>(std::pow(side, DIMENSIONS)) + 2, 0);
    for (const Agent& agent : unsorted) ++starts[cell(agent.pos) + 2];
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    agents.resize(unsorted.size());
    for (const Agent& agent : unsorted) agents[starts[cell(agent.pos) + 1]++] = agent;
  }

  /// Calls `visit(other, away, squared distance)` for each agent within reach.
  template <typename Visit>
  void around(const Agent& self, const Visit& visit) const {
    for (int offsets = 0; offsets < (DIMENSIONS == 2 ? 9 : 27); ++offsets) {
      int number = 0;
      bool exists = true;
      Vector from = self.pos;
      for (int axis = 0, rest = offsets, stride = 1; axis < DIMENSIONS;
           ++axis, rest /= 3, stride *= side) {
        const int at = along(self.pos[axis]) + rest % 3 - 1;
        const int wraps = at < 0 ? 1 : (at >= side ? -1 : 0);
        exists = exists && (BOIDS || wraps == 0);
        from[axis] += wraps * width;
        number += (at + wraps * side) * stride;
      }
      for (int i = starts[number]; exists && i < starts[number + 1]; ++i) {
        Vector away;
        double squared = 0;
        for (int axis = 0; axis < DIMENSIONS; ++axis) {
          away[axis] = from[axis] - agents[i].pos[axis];
          squared += away[axis] * away[axis];
        }
        if (squared <= kReach * kReach) visit(agents[i], away, squared);
      }
    }
  }

  Agent step(Agent self) const {
#if BOIDS
    Vector centre{}, heading{}, crowding{};
    int flock = 0;
    around(self, [&](const Agent& other, const Vector& away, double squared) {
      for (int axis = 0; axis < 2; ++axis) {
        centre[axis] -= away[axis];
        heading[axis] += other.velocity[axis];
        if (squared < 1.5 * 1.5) crowding[axis] += away[axis];
      }
      ++flock;
    });
    Vector& v = self.velocity;
    for (int axis = 0; axis < 2; ++axis)
      v[axis] += 0.005 * centre[axis] / flock + 0.15 * (heading[axis] / flock - v[axis]) +
                 0.1 * crowding[axis];
    const double speed = std::sqrt(v[0] * v[0] + v[1] * v[1]);
    for (int axis = 0; axis < 2; ++axis) {
      v[axis] *= 0.5 / speed;
      self.pos[axis] += v[axis];
      self.pos[axis] -= width * std::floor(self.pos[axis] / width);
    }
#else
    Vector shift{};
    around(self, [&](const Agent& /*other*/, const Vector& away, double squared) {
      const double d = std::sqrt(squared);
      const double factor = d <= 5 ? 0.05 : -0.01 * (10 - d) / d;
      for (int axis = 0; axis < DIMENSIONS; ++axis) shift[axis] += away[axis] * factor;
    });
    for (int axis = 0; axis < DIMENSIONS; ++axis)
      self.pos[axis] = std::clamp(self.pos[axis] + shift[axis], 0.0, width);
#endif
    return self;
  }
};

}  // namespace

int main(int /*argc*/, char** argv) {
  std::vector<Agent> next(std::stoi(argv[1]));
  World world{std::stod(argv[2])};
  const auto bytes = static_cast<std::streamsize>(next.size() * sizeof(Agent));
  std::ifstream("in.bin").read(reinterpret_cast<char*>(next.data()), bytes);
  const auto start = std::chrono::steady_clock::now();
  for (int step = 0; step < std::stoi(argv[3]); ++step) {
    world.sort(next);
#pragma omp parallel for schedule(dynamic, 1024)
    for (size_t i = 0; i < next.size(); ++i) next[i] = world.step(world.agents[i]);
  }
  std::printf("%f\n",
              std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
  std::ofstream("out.bin").write(reinterpret_cast<const char*>(next.data()), bytes);
}
