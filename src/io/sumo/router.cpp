#include "io/sumo/router.h"

#include <algorithm>
#include <cmath>

namespace absim::sumo {

Router::Router(const Network& network, Classes classes)
    : is_open_(network.edges.size()),
      turns_(network.edges.size()),
      seconds_(turns_.size(), INFINITY),
      previous_(turns_.size(), -1) {
  for (const Lane& lane : network.lanes) {
    if ((lane.allowed & classes) != 0) is_open_[lane.edge] = true;
  }
  for (const Link& link : network.links) {
    if ((link.allowed & classes) == 0) continue;
    const Lane& lane = network.lanes[link.to];
    const double seconds = link.length / link.speed + lane.length / lane.speed;
    std::vector<Turn>& turns = turns_[network.lanes[link.from].edge];
    const auto known = std::ranges::find(turns, lane.edge, &Turn::to);
    if (known == turns.end()) {
      turns.push_back({lane.edge, seconds});
    } else {
      known->seconds = std::min(known->seconds, seconds);
    }
  }
}

bool Router::connects(int from, int to) const {
  return std::ranges::count(turns_[from], to, &Turn::to) > 0;
}

bool Router::reaches(int from, int to) {
  if (origin_ != from) {
    origin_ = from;
    for (const int edge : reached_) seconds_[edge] = INFINITY;
    reached_ = {from};
    previous_[from] = -1;
    seconds_[from] = 0;
    frontier_ = {{0, from}};
  }
  while (!frontier_.empty() && frontier_.front().first < seconds_[to]) {
    std::ranges::pop_heap(frontier_, std::greater());
    const auto [seconds, edge] = frontier_.back();
    frontier_.pop_back();
    if (seconds > seconds_[edge]) continue;
    for (const Turn& turn : turns_[edge]) {
      if (seconds + turn.seconds >= seconds_[turn.to]) continue;
      reached_.push_back(turn.to);
      seconds_[turn.to] = seconds + turn.seconds;
      previous_[turn.to] = edge;
      frontier_.emplace_back(seconds_[turn.to], turn.to);
      std::ranges::push_heap(frontier_, std::greater());
    }
  }
  return std::isfinite(seconds_[to]);
}

std::vector<int> Router::route(int from, int to) {
  if (!reaches(from, to)) return {};
  std::vector<int> edges;
  for (int edge = to; edge >= 0; edge = previous_[edge]) edges.push_back(edge);
  std::ranges::reverse(edges);
  return edges;
}

}  // namespace absim::sumo
