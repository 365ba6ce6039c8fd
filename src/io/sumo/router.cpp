#include "io/sumo/router.h"

#include <algorithm>
#include <cmath>

namespace absim::sumo {

Router::Router(const Network& network, Classes classes, double minor_penalty, bool keeps_lanes)
    : is_open_(network.edges.size()),
      along_(is_open_.size(), INFINITY),
      turns_(is_open_.size()),
      penalties_(is_open_.size(), 1),
      seconds_(is_open_.size(), INFINITY),
      previous_(is_open_.size(), -1) {
  for (const Lane& lane : network.lanes) {
    if ((lane.allowed & classes) == 0) continue;
    is_open_[lane.edge] = true;
    along_[lane.edge] =
        keeps_lanes ? 0 : std::min(along_[lane.edge], lane.length / lane.speed_for(classes));
  }
  for (const Link& link : network.links) {
    if ((link.allowed & classes) == 0) continue;
    const bool is_minor = link.signal.empty() && link.rule != Link::Rule::Priority;
    const Lane& to = network.lanes[link.to];
    const Turn turn{to.edge, link.length / link.speed + (is_minor ? minor_penalty : 0) +
                                 (keeps_lanes ? to.length / to.speed : 0)};
    std::vector<Turn>& turns = turns_[network.lanes[link.from].edge];
    const auto known = std::ranges::find(turns, turn.to, &Turn::to);
    if (known == turns.end()) {
      turns.push_back(turn);
    } else {
      known->seconds = std::min(known->seconds, turn.seconds);
    }
  }
}

bool Router::connects(int from, int to) const {
  return std::ranges::count(turns_[from], to, &Turn::to) > 0;
}

void Router::start_from(const std::vector<int>& edges) {
  origins_ = edges;
  for (const int edge : reached_) seconds_[edge] = INFINITY;
  reached_ = edges;
  frontier_.clear();
  for (const int edge : edges) {
    previous_[edge] = -1;
    seconds_[edge] = edges.size() > 1 ? along_[edge] : 0;
    frontier_.emplace_back(seconds_[edge], edge);
  }
  std::ranges::make_heap(frontier_, std::greater());
}

std::vector<int> Router::route(const std::vector<int>& from, const std::vector<int>& to) {
  if (origins_ != from) start_from(from);
  const auto nearest = [&] {
    return std::ranges::min(to, {}, [&](int edge) { return seconds_[edge]; });
  };
  while (!frontier_.empty() && frontier_.front().first < seconds_[nearest()]) {
    std::ranges::pop_heap(frontier_, std::greater());
    const auto [seconds, edge] = frontier_.back();
    frontier_.pop_back();
    if (seconds > seconds_[edge]) continue;
    for (const Turn& turn : turns_[edge]) {
      const double arrival = seconds + (turn.seconds + along_[turn.to]) * penalties_[turn.to];
      if (arrival >= seconds_[turn.to]) continue;
      reached_.push_back(turn.to);
      seconds_[turn.to] = arrival;
      previous_[turn.to] = edge;
      frontier_.emplace_back(arrival, turn.to);
      std::ranges::push_heap(frontier_, std::greater());
    }
  }
  std::vector<int> edges;
  for (int edge = std::isfinite(seconds_[nearest()]) ? nearest() : -1; edge >= 0;
       edge = previous_[edge])
    edges.push_back(edge);
  std::ranges::reverse(edges);
  return edges;
}

std::vector<int> Router::loop(int edge) {
  std::vector<int> exits;
  for (const Turn& turn : turns_[edge]) exits.push_back(turn.to);
  std::vector<int> edges = route(exits, {edge});
  if (!edges.empty()) edges.insert(edges.begin(), edge);
  return edges;
}

double Router::seconds_in_junctions(const std::vector<int>& edges) const {
  double seconds = 0;
  for (size_t i = 1; i < edges.size(); ++i) {
    for (const Turn& turn : turns_[edges[i - 1]]) seconds += turn.to == edges[i] ? turn.seconds : 0;
  }
  return seconds;
}

double Router::seconds_of(const std::vector<int>& edges) const {
  double seconds = seconds_in_junctions(edges);
  for (size_t i = 1; i < edges.size(); ++i) seconds += along_[edges[i]];
  return seconds;
}

void Router::penalise(const std::vector<int>& edges, double factor) {
  for (const int edge : edges) penalties_[edge] *= factor;
  penalised_.insert(penalised_.end(), edges.begin(), edges.end());
  start_from({});
}

void Router::forget_penalties() {
  if (penalised_.empty()) return;
  for (const int edge : penalised_) penalties_[edge] = 1;
  penalised_.clear();
  start_from({});
}

}  // namespace absim::sumo
