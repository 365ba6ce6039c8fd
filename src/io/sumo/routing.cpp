#include "io/sumo/routing.h"

#include <algorithm>

#include "cluster/route.h"
#include "io/sumo/router.h"
#include "support/strings.h"

namespace absim::sumo {
namespace {

constexpr double kPenalty = 1.4;
constexpr double kLongestDetour = 3;   // as a multiple of the least time
constexpr double kSearchBudget = 1e8;  // the edges of the network, times the further searches

/// Where no road leads on, the next edge is simply the next waypoint.
Edges quickest(const Route& route, const std::vector<Edges>& waypoints, Router& router) {
  if (route.must_loop) {
    if (Edges loop = router.loop(waypoints[0][0]); !loop.empty()) return loop;
  }
  Edges edges;
  for (size_t i = std::min<size_t>(1, waypoints.size() - 1); i < waypoints.size(); ++i) {
    const Edges from = edges.empty() ? waypoints[0] : Edges{edges.back()};
    Edges part = router.route(from, waypoints[i]);
    if (part.empty()) part = {from[0], waypoints[i][0]};
    edges.insert(edges.end(), part.begin() + (edges.empty() ? 0 : 1), part.end());
  }
  return edges;
}

std::vector<Edges> choices_of(const Route& route, Router& router, int most) {
  std::vector<Edges> choices = {quickest(route, route.waypoints, router)};
  if (!route.stops.empty() || route.first_leg > 0 || route.last_leg || choices[0].size() < 3)
    return choices;
  std::vector<Edges> waypoints = route.waypoints;
  waypoints.front() = {choices[0].front()};
  waypoints.back() = {choices[0].back()};
  const double least = router.seconds_of(choices[0]);
  Edges last = choices[0];
  for (int search = 1; search < 2 * most - 1 && std::ssize(choices) < most; ++search) {
    router.penalise(last, kPenalty);
    last = quickest(route, waypoints, router);
    if (std::ranges::count(choices, last) == 0 && router.seconds_of(last) <= kLongestDetour * least)
      choices.push_back(last);
  }
  router.forget_penalties();
  return choices;
}

/// Empty if the edges can be driven.
std::string flaw_of(const Route& route, const Router& router, const Network& network) {
  const auto name = [&](int edge) { return excerpt(network.edges[edge].id); };
  const Edges& edges = route.choices[0];
  for (size_t i = 0; i < edges.size(); ++i) {
    if (!router.may_use(edges[i]))
      return fmt::format("its class may not use the edge {}", name(edges[i]));
    if (i == 0 || router.connects(edges[i - 1], edges[i])) continue;
    return fmt::format("{} from the edge {} to {}",
                       route.waypoints.empty() ? "it has no connection" : "no road leads",
                       name(edges[i - 1]), name(edges[i]));
  }
  return "";
}

void trim_and_place_stops(Route& route, const Network& network) {
  Edges& edges = route.choices[0];
  const int last = route.last_leg.value_or(static_cast<int>(edges.size()) - 1);
  if (last >= std::ssize(edges) || route.first_leg > last)
    throw route.blame("its departEdge or arrivalEdge lies outside it");
  const Stop* before = nullptr;
  for (Stop& stop : route.stops) {
    const int edge = network.lanes[stop.lane].edge;
    const bool is_behind =
        before != nullptr && edges[before->leg] == edge && stop.offset < before->offset;
    const auto from = edges.begin() + (before == nullptr ? 0 : before->leg + (is_behind ? 1 : 0));
    stop.leg = static_cast<int>(std::find(from, edges.end(), edge) - edges.begin());
    if (stop.leg == std::ssize(edges))
      throw route.blame(
          fmt::format("it does not pass its stop on the edge {}", excerpt(network.edges[edge].id)));
    before = &stop;
  }
  std::erase_if(route.stops,
                [&](const Stop& stop) { return stop.leg < route.first_leg || stop.leg > last; });
  for (Stop& stop : route.stops) stop.leg -= route.first_leg;
  edges = {edges.begin() + route.first_leg, edges.begin() + last + 1};
}

class Routing {
 public:
  Routing(const Network& network, const Configuration& configuration)
      : network_(network), configuration_(configuration) {}

  Router& router(const Route& route) {
    return routers_
        .try_emplace(route.classes, network_, route.classes, configuration_.minor_penalty,
                     configuration_.is_of_first_release)
        .first->second;
  }

  /// Each rank takes a run of the routes, in an order in which those from one edge share a search.
  void search(std::vector<Route*> open, const cluster::Communicator& ranks) {
    std::ranges::stable_sort(
        open, {}, [](const Route* route) -> const Edges& { return route->waypoints[0]; });
    const double affordable =
        kSearchBudget / static_cast<double>(2 * open.size() * network_.edges.size() + 1);
    const int most =
        static_cast<int>(std::min<double>(1 + affordable, configuration_.route_choices));
    std::vector<int32_t> found;  // for each route the number of choices, and each after its length
    for (auto [i, end] = cluster::even_share(ranks, std::ssize(open)); i < end; ++i) {
      const std::vector<Edges> choices = choices_of(*open[i], router(*open[i]), most);
      found.push_back(static_cast<int32_t>(choices.size()));
      for (const Edges& edges : choices) {
        found.push_back(static_cast<int32_t>(edges.size()));
        found.insert(found.end(), edges.begin(), edges.end());
      }
    }
    found = ranks.joined(found);
    auto next = found.begin();
    for (Route* route : open) {
      route->choices.resize(*next++);
      for (Edges& edges : route->choices) {
        edges.assign(next + 1, next + 1 + *next);
        next += 1 + *next;
      }
    }
  }

 private:
  const Network& network_;
  const Configuration& configuration_;
  std::map<Classes, Router> routers_;
};

}  // namespace

void complete_routes(Demand& demand, const Network& network, const Configuration& configuration,
                     const cluster::Communicator& ranks, Unmodelled& unmodelled) {
  std::vector<Route*> open;
  for (Route& route : demand.routes) {
    if (route.choices.empty()) open.push_back(&route);
  }
  Routing routing(network, configuration);
  routing.search(std::move(open), ranks);

  for (Route& route : demand.routes) {
    trim_and_place_stops(route, network);
    const Router& router = routing.router(route);
    const std::string flaw = flaw_of(route, router, network);
    if (!flaw.empty() && !configuration.ignores_route_errors) throw route.blame(flaw);
    route.blame = nullptr;  // it points into the files
    for (const Edges& edges : route.choices)
      route.seconds_in_junctions.push_back(router.seconds_in_junctions(edges));
    if (flaw.empty()) continue;
    route.choices.resize(1);
    const bool can_start = router.may_use(route.choices[0].front());
    ++unmodelled[can_start ? "broken routes, whose vehicles are teleported"
                           : "broken routes, whose vehicles are left out"];
    if (!can_start) route.choices.clear();
  }
  std::erase_if(demand.trips,
                [&](const Trip& trip) { return demand.routes[trip.route].choices.empty(); });
}

}  // namespace absim::sumo
