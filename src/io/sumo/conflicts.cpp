#include "io/sumo/conflicts.h"

#include <algorithm>
#include <cmath>
#include <set>

namespace absim::sumo {
namespace {

constexpr double kWidth = 2;  // of a car, with a little to spare
// Paths that stay this far apart are meant to be used at once, as are those of opposed left turns.
constexpr double kClearance = 1.6;
constexpr double kSpacing = 0.25;  // of the points that are tried
constexpr int kMostPoints = 400;   // on one segment

double squared(double x, double y) { return x * x + y * y; }
double distance(Point a, Point b) { return std::sqrt(squared(b.x - a.x, b.y - a.y)); }
Point between(Point a, Point b, double share) {
  return {a.x + share * (b.x - a.x), a.y + share * (b.y - a.y)};
}

bool is_close(Point point, const std::vector<Point>& path, double width) {
  for (size_t i = 1; i < path.size(); ++i) {
    const Point a = path[i - 1];
    const Point b = path[i];
    if (point.x < std::min(a.x, b.x) - width || point.x > std::max(a.x, b.x) + width ||
        point.y < std::min(a.y, b.y) - width || point.y > std::max(a.y, b.y) + width)
      continue;
    const double along = ((point.x - a.x) * (b.x - a.x) + (point.y - a.y) * (b.y - a.y)) /
                         std::max(squared(b.x - a.x, b.y - a.y), 1e-12);
    const Point nearest = between(a, b, std::clamp(along, 0.0, 1.0));
    if (squared(point.x - nearest.x, point.y - nearest.y) < width * width) return true;
  }
  return false;
}

std::optional<Stretch> stretch_near(const Link& own, const Link& other, double width = kWidth) {
  const std::vector<double> offsets = offsets_of_points(own);
  std::optional<Stretch> found;
  for (size_t i = 1; i < own.shape.size(); ++i) {
    const int points = static_cast<int>(std::min<double>(
                           distance(own.shape[i - 1], own.shape[i]) / kSpacing, kMostPoints)) +
                       1;
    for (int k = 0; k <= points; ++k) {
      const double share = 1.0 * k / points;
      if (!is_close(between(own.shape[i - 1], own.shape[i], share), other.shape, width)) continue;
      const double offset = offsets[i - 1] + share * (offsets[i] - offsets[i - 1]);
      found = {found ? found->begin : std::max(offset - kSpacing, 0.0),
               std::min(offset + kSpacing, own.length)};
    }
  }
  return found;
}

std::set<std::pair<int, int>> pairs_to_try(const Network& network) {
  std::set<std::pair<int, int>> pairs;
  std::vector<std::vector<int>> entries(network.lanes.size());
  for (int number = 0; number < std::ssize(network.links); ++number) {
    const Link& link = network.links[number];
    for (const int rival : link.rivals) pairs.insert(std::minmax(number, rival));
    for (const int earlier : entries[link.to]) pairs.emplace(earlier, number);
    entries[link.to].push_back(number);
  }
  return pairs;
}

}  // namespace

std::vector<double> offsets_of_points(const Track& track) {
  std::vector<double> offsets = {0};
  for (size_t i = 1; i < track.shape.size(); ++i)
    offsets.push_back(offsets.back() + distance(track.shape[i - 1], track.shape[i]));
  const double whole = std::max(offsets.back(), 1e-9);
  for (double& offset : offsets) offset = offset * track.length / whole;
  return offsets;
}

Conflicts find_conflicts(const Network& network) {
  Conflicts conflicts(network.links.size());
  for (const auto& [first, second] : pairs_to_try(network)) {
    const Link& a = network.links[first];
    const Link& b = network.links[second];
    if (a.from == b.from) continue;
    const std::optional<Stretch> of_a = stretch_near(a, b);
    const bool is_merge = a.to == b.to;
    if (!is_merge && !of_a) continue;
    const std::optional<Stretch> of_b = stretch_near(b, a);
    if (!is_merge && !(of_b && stretch_near(a, b, kClearance))) continue;
    const Stretch on_a = of_a.value_or(Stretch{0, a.length});
    const Stretch on_b = of_b.value_or(Stretch{0, b.length});
    conflicts[first].push_back({second, on_a, on_b, is_merge});
    conflicts[second].push_back({first, on_b, on_a, is_merge});
  }
  return conflicts;
}

void fit_links_to(const Conflicts& conflicts, Network& network) {
  constexpr double kLongestMove = 3;
  for (size_t number = 0; number < conflicts.size(); ++number) {
    Link& link = network.links[number];
    const double given = link.wait;
    std::erase_if(link.foes, [&](int foe) {
      return given > 0 && network.links[foe].wait > 0 &&
             std::ranges::count(conflicts[number], foe, &Conflict::rival) == 0;
    });
    for (const Conflict& conflict : conflicts[number]) {
      if (conflict.own.begin > given - kLongestMove && conflict.own.end > given)
        link.wait = std::min(link.wait, conflict.own.begin);
    }
  }
}

}  // namespace absim::sumo
