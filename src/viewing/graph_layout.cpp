#include "viewing/graph_layout.h"

#include <algorithm>
#include <cmath>
#include <random>

namespace absim::viewing {
namespace {

/// A breadth-first search. It sets the `hops` of the vertices that it returns, which must be -1.
std::vector<int32_t> reached_from(const ir::Graph& graph, int32_t start, std::vector<int>& hops) {
  std::vector<int32_t> reached = {start};
  hops[start] = 0;
  for (size_t next = 0; next < reached.size(); ++next) {
    for (const int32_t other : graph.adjacent(reached[next])) {
      if (hops[other] >= 0) continue;
      hops[other] = hops[reached[next]] + 1;
      reached.push_back(other);
    }
  }
  return reached;
}

struct Pair {
  int32_t a;
  int32_t b;
  int hops;
};

std::vector<Pair> all_pairs(const ir::Graph& graph, std::span<const int32_t> component) {
  std::vector<Pair> pairs;
  std::vector<int> hops(graph.vertices(), -1);
  for (const int32_t a : component) {
    for (const int32_t b : reached_from(graph, a, hops)) {
      if (a < b) pairs.push_back({a, b, hops[b]});
      hops[b] = -1;
    }
  }
  return pairs;
}

// Each pair in turn is moved towards its distance in the graph, by less in each round (Zheng, Pawar
// and Goodman, "Graph drawing by stochastic gradient descent", 2018).
void reduce_stress(std::vector<Pair> pairs, std::vector<Point>& points, std::mt19937& random) {
  constexpr int kRounds = 20;
  constexpr double kLastRate = 0.1;
  if (pairs.empty()) return;
  std::ranges::shuffle(pairs, random);
  const double first_rate = std::pow(std::ranges::max(pairs, {}, &Pair::hops).hops, 2);
  for (int round = 0; round < kRounds; ++round) {
    const double rate = first_rate * std::pow(kLastRate / first_rate, round / (kRounds - 1.0));
    for (const auto& [a, b, hops] : pairs) {
      const Point apart = {points[a][0] - points[b][0], points[a][1] - points[b][1]};
      const double distance = std::sqrt(apart[0] * apart[0] + apart[1] * apart[1]) + 1e-9;
      const double share = std::min(rate / (hops * hops), 1.0) * (distance - hops) / (2 * distance);
      for (const int axis : {0, 1}) {
        points[a].at(axis) -= share * apart.at(axis);
        points[b].at(axis) += share * apart.at(axis);
      }
    }
  }
}

struct Component {
  std::vector<int32_t> vertices;
  Point corner{};
  Point size{};  // with a margin
};

/// Puts the components side by side in rows, the highest first.
void arrange(std::vector<Component> components, std::vector<Point>& points) {
  constexpr double kWidthByHeight = 1.8;
  double area = 0;
  for (Component& component : components) {
    for (const int axis : {0, 1}) {
      const auto along = [&](int32_t vertex) { return points[vertex].at(axis); };
      const auto [low, high] = std::ranges::minmax(component.vertices, {}, along);
      component.corner.at(axis) = along(low);
      component.size.at(axis) = along(high) - along(low) + 0.5;
    }
    area += component.size[0] * component.size[1];
  }
  std::ranges::stable_sort(components, std::greater(),
                           [](const Component& each) { return each.size[1]; });

  Point at{};
  double row_height = 0;
  for (const auto& [vertices, corner, size] : components) {
    if (at[0] > 0 && at[0] + size[0] > std::sqrt(kWidthByHeight * area))
      at = {0, at[1] + row_height};
    if (at[0] == 0) row_height = size[1];
    for (const int32_t vertex : vertices)
      points[vertex] = {points[vertex][0] - corner[0] + at[0],
                        corner[1] - points[vertex][1] - at[1]};
    at[0] += size[0];
  }
}

}  // namespace

std::vector<Point> lay_out(const ir::Graph& graph) {
  std::mt19937 random(graph.vertices());
  std::uniform_real_distribution<double> anywhere;
  std::vector<Point> points(graph.vertices());
  for (Point& point : points) point = {anywhere(random), anywhere(random)};

  std::vector<Component> components;
  std::vector<int> hops(graph.vertices(), -1);
  for (int32_t vertex = 0; vertex < graph.vertices(); ++vertex) {
    if (hops[vertex] >= 0) continue;
    components.push_back({reached_from(graph, vertex, hops)});
    reduce_stress(all_pairs(graph, components.back().vertices), points, random);
  }
  arrange(std::move(components), points);
  return points;
}

}  // namespace absim::viewing
