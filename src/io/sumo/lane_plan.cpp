#include "io/sumo/lane_plan.h"

#include <algorithm>
#include <span>

namespace absim::sumo {
namespace {

constexpr double kFar = 1000;  // beyond the end of an edge; lanes that last longer are equal
constexpr double kRoomPerChange = 40;  // for each change that follows another

/// Sets `change` toward the nearest of the lanes that last longest, without crossing a closed one.
void choose_changes(std::span<Way> ways, const Network& network) {
  std::vector<double> beyond;
  for (const Way& way : ways)
    beyond.push_back(way.link < 0 && way.skip >= 0 ? -2 * kFar
                                                   : way.range - network.lanes[way.lane].length);
  const auto count = static_cast<int>(ways.size());
  for (int own = 0; own < count; ++own) {
    Way& way = ways[own];
    for (const int side : {-1, 1}) {
      for (int other = own + side;
           side > 0 ? ways[other - 1].may_go_left : ways[other + 1].may_go_right; other += side) {
        const double gain = beyond[other] - beyond[own + way.change];
        if (gain > 0.5 || (gain > -0.5 && std::abs(other - own) < std::abs(way.change)))
          way.change = other - own;
      }
    }
    // A lane counts as a dead end if its link leads to a lane that is too short for the lane
    // changes still to be made.
    if (way.change != 0 && beyond[own] < kRoomPerChange) {
      way.link = way.next = -1;
      way.range = network.lanes[way.lane].length;
    }
    if (way.link < 0) way.range -= kRoomPerChange * std::max(std::abs(way.change) - 1, 0);
  }
}

}  // namespace

std::vector<Way> plan_lanes(const Network& network, const Edges& edges, Classes classes) {
  std::vector<Way> ways;
  const auto is_open = [&](int lane) { return (network.lanes[lane].allowed & classes) != 0; };
  for (const int number : edges) {
    const Edge& edge = network.edges[number];
    for (int lane = edge.first_lane; lane < edge.first_lane + edge.lanes; ++lane) {
      ways.push_back({lane, is_open(lane),
                      lane + 1 < edge.first_lane + edge.lanes && is_open(lane + 1) &&
                          (network.lanes[lane].may_go_left & classes) != 0,
                      lane > edge.first_lane && is_open(lane - 1) &&
                          (network.lanes[lane].may_go_right & classes) != 0});
    }
  }

  std::span<Way> ahead;
  for (auto edge = edges.rbegin(); edge != edges.rend(); ++edge) {
    const size_t end = ahead.empty() ? ways.size() : ahead.data() - ways.data();
    const std::span here = std::span(ways).first(end).last(network.edges[*edge].lanes);
    const auto worth = [](const Way& way) {
      return way.is_open ? way.range - std::abs(way.change) : -1e9;
    };
    for (Way& way : here) {
      const Lane& lane = network.lanes[way.lane];
      way.range = lane.length + (ahead.empty() ? kFar : 0);
      if (ahead.empty()) continue;
      way.skip =
          static_cast<int>(end + (std::ranges::max_element(ahead, {}, worth) - ahead.begin()));
      for (int number = lane.first_link; number < lane.first_link + lane.links; ++number) {
        const Link& link = network.links[number];
        const int across = link.to - ahead[0].lane;
        if (across < 0 || across >= std::ssize(ahead) || (link.allowed & classes) == 0) continue;
        if (way.link >= 0 && worth(ahead[across]) <= worth(ways[way.next])) continue;
        way.link = number;
        way.next = static_cast<int>(end) + across;
        // Only the lanes count, since links of one junction differ in length for no reason that
        // matters.
        way.range = lane.length + std::clamp(ahead[across].range, -kFar, kFar);
      }
    }
    choose_changes(here, network);
    ahead = here;
  }
  return ways;
}

}  // namespace absim::sumo
