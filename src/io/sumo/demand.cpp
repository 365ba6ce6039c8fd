#include "io/sumo/demand.h"

#include <algorithm>
#include <numbers>
#include <numeric>

#include "numerics/maths.h"
#include "support/strings.h"

namespace absim::sumo {
namespace {

using numerics::Binary64;

std::string name_of(const Network& network, int edge) { return excerpt(network.edges[edge].id); }

void fill_gaps(Route& route, Router& router, const Network& network) {
  std::vector<int> edges = {route.edges.front()};
  for (const int goal : route.edges) {
    if (!router.may_use(goal))
      throw route.blame(fmt::format("its class may not use the edge {}", name_of(network, goal)));
    if (goal == edges.back()) continue;
    const std::vector<int> part = router.route(edges.back(), goal);
    if (part.empty())
      throw route.blame(fmt::format("no road leads from the edge {} to {}",
                                    name_of(network, edges.back()), name_of(network, goal)));
    edges.insert(edges.end(), part.begin() + 1, part.end());
  }
  route.edges = std::move(edges);
}

void check(const Route& route, const Router& router, const Network& network) {
  for (size_t i = 0; i < route.edges.size(); ++i) {
    const int edge = route.edges[i];
    if (!router.may_use(edge))
      throw route.blame(fmt::format("its class may not use the edge {}", name_of(network, edge)));
    if (i == 0 || router.connects(route.edges[i - 1], edge)) continue;
    throw route.blame(fmt::format("it has no connection from the edge {} to {}",
                                  name_of(network, route.edges[i - 1]), name_of(network, edge)));
  }
}

/// The largest set of edges that all reach each other, among a few tries.
std::vector<int> connected_edges(const Network& network, Classes classes,
                                 const std::vector<int>& open, RandomStream& random) {
  Network reversed = network;
  for (Link& link : reversed.links) std::swap(link.from, link.to);
  Router forth(network, classes);
  Router back(reversed, classes);

  std::vector<int> largest;
  for (int attempt = 0; attempt < 20 && 2 * largest.size() < open.size(); ++attempt) {
    const int centre =
        open[static_cast<size_t>(random.uniform() * static_cast<double>(open.size()))];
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
  const double radius = std::sqrt(2 * exponential());
  const double normal = radius * Binary64::exact_cos(2 * std::numbers::pi * uniform());
  const double factor = type.factor + type.factor_deviation * normal;
  return std::max(std::min(factor, type.greatest_factor), type.least_factor);
}

void Demand::complete(const Network& network) {
  std::vector<int> order(routes.size());
  std::iota(order.begin(), order.end(), 0);
  // A search is shared by the routes from one edge.
  std::ranges::stable_sort(order, {}, [&](int route) {
    return routes[route].has_gaps ? routes[route].edges.front() : -1;
  });
  std::map<Classes, Router> routers;
  for (const int number : order) {
    Route& route = routes[number];
    Router& router = routers.try_emplace(route.classes, network, route.classes).first->second;
    route.has_gaps ? fill_gaps(route, router, network) : check(route, router, network);
  }
  std::ranges::stable_sort(trips, {}, &Trip::depart);
}

Demand draw_demand(const Network& network, int64_t trips, double per_second, RandomStream& random) {
  Demand demand{{default_type("passenger").value_or(VehicleType())}};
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

  const auto any_edge = [&] {
    return edges[static_cast<size_t>(random.uniform() * static_cast<double>(edges.size()))];
  };
  double time = 0;
  for (int trip = 0; trip < trips; ++trip) {
    const int from = any_edge();
    int to = any_edge();
    while (!all_connect && !router.reaches(from, to)) to = any_edge();
    demand.routes.push_back({{from, to}, true, classes, [](const std::string& cause) {
                               return failure("a drawn trip is broken: {}", cause);
                             }});
    demand.trips.push_back({std::to_string(trip), time, 0, trip,
                            random.speed_factor(demand.types[0]), Trip::kBestLane});
    time += random.exponential() / per_second;
  }
  return demand;
}

}  // namespace absim::sumo
