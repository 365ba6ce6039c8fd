#include "io/sumo/demand.h"

#include <algorithm>
#include <numbers>

#include "io/sumo/router.h"
#include "numerics/maths.h"

namespace absim::sumo {
namespace {

using numerics::Binary64;

/// The largest set of edges that all reach each other, among a few tries.
std::vector<int> connected_edges(const Network& network, Classes classes,
                                 const std::vector<int>& open, RandomStream& random) {
  Network reversed = network;
  for (Link& link : reversed.links) std::swap(link.from, link.to);
  Router forth(network, classes);
  Router back(reversed, classes);

  std::vector<int> largest;
  for (int attempt = 0; attempt < 20 && 2 * largest.size() < open.size(); ++attempt) {
    const int centre = open[random.below(open.size())];
    std::vector<int> edges;
    std::ranges::copy_if(open, std::back_inserter(edges), [&](int edge) {
      return forth.reaches(centre, edge) && back.reaches(centre, edge);
    });
    if (edges.size() > largest.size()) largest = edges;
  }
  return largest;
}

}  // namespace

double RandomStream::uniform() { return Binary64::random_fraction(seed_, -1, draws_++, 0, 0); }

double RandomStream::exponential() { return -Binary64::exact_log(1 - uniform()); }

double RandomStream::speed_factor(const VehicleType& type) {
  constexpr int kMostDraws = 100;
  double factor = type.factor;
  for (int draw = 0; draw < (redraws_ ? kMostDraws : 1); ++draw) {
    const double radius = std::sqrt(2 * exponential());
    factor = type.factor +
             type.factor_deviation * radius * Binary64::exact_cos(2 * std::numbers::pi * uniform());
    if (factor >= type.least_factor && factor <= type.greatest_factor) break;
  }
  return std::max(std::min(factor, type.greatest_factor), type.least_factor);
}

Demand draw_demand(const Network& network, int64_t trips, double per_second, double begin,
                   RandomStream& random) {
  Demand demand{{default_type("passenger").value_or(VehicleType())}};
  demand.types[0].id = "DEFAULT_VEHTYPE";
  const Classes classes = demand.types[0].classes;
  Router router(network, classes);
  std::vector<int> edges;
  for (int edge = 0; edge < std::ssize(network.edges); ++edge) {
    if (router.may_use(edge)) edges.push_back(edge);
  }
  const std::vector<int> connected = connected_edges(network, classes, edges, random);
  const bool all_connect = connected.size() > 1;
  if (all_connect) edges = connected;
  if (edges.empty())
    throw bad_input("no road of the network is open to cars, so name a file of routes");
  // Where no edges reach each other, as on a one-way road, only some pairs will do.

  const auto any_edge = [&] { return edges[random.below(edges.size())]; };
  double time = begin;
  for (int trip = 0; trip < trips; ++trip) {
    const int from = any_edge();
    int to = any_edge();
    while (!all_connect && !router.reaches(from, to)) to = any_edge();
    demand.routes.push_back(
        {.waypoints = {{from}, {to}}, .classes = classes, .blame = [](const std::string& cause) {
           return failure("a drawn trip is broken: {}", cause);
         }});
    demand.trips.push_back({std::to_string(trip), time, 0, trip,
                            random.speed_factor(demand.types[0]), Trip::LaneRule::Best});
    time += random.exponential() / per_second;
  }
  return demand;
}

}  // namespace absim::sumo
