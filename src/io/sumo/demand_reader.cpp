#include "io/sumo/demand_reader.h"

#include <algorithm>
#include <cmath>

#include "io/sumo/departures.h"
#include "io/sumo/first_release.h"
#include "io/sumo/locations.h"
#include "io/sumo/signal_reader.h"
#include "io/sumo/type_reader.h"
#include "io/sumo/vocabulary.h"
#include "support/strings.h"

namespace absim::sumo {
namespace {

constexpr int kDeepestInclude = 16;

/// What an id stands for: one item, or a distribution of them.
template <typename Item>
struct Choices {
  void add(const Item& item, double weight) {
    items.push_back(item);
    sums.push_back((sums.empty() ? 0 : sums.back()) + std::max(weight, 0.0));
  }

  const Item& draw(RandomStream& random) const {
    if (items.size() == 1) return items[0];
    const size_t at = std::ranges::upper_bound(sums, random.uniform() * sums.back()) - sums.begin();
    return items[std::min(at, items.size() - 1)];
  }

  std::vector<Item> items;
  std::vector<double> sums;
};

template <typename Item>
using Named = std::map<std::string, Choices<Item>>;

template <typename Item>
const Choices<Item>& named(const Named<Item>& all, std::string_view id, const Element& user,
                           const char* what) {
  if (const auto found = all.find(std::string(id)); found != all.end()) return found->second;
  throw user.error("{} {} names the {} {}, which no route file or additional file defines",
                   user.name(), excerpt(user["id"]), what, excerpt(id));
}

template <typename Item>
Choices<Item> listed_in(const Element& distribution, const char* list, const Named<Item>& all) {
  Choices<Item> choices;
  const std::vector<std::string> weights = words(distribution["probabilities"]);
  for (const std::string& id : words(distribution[list])) {
    const Choices<Item>& one = named(all, id, distribution, "member");
    const size_t i = choices.items.size();
    choices.add(one.items[0],
                i < weights.size() ? parse_real(weights[i]).value_or(0) : one.sums[0]);
  }
  return choices;
}

class DemandReader {
 public:
  DemandReader(const Configuration& configuration, std::deque<XmlFile>& files, Network& network,
               RandomStream& random, Unmodelled& unmodelled)
      : configuration_(configuration),
        files_(files),
        network_(network),
        random_(random),
        unmodelled_(unmodelled),
        locations_(network),
        departures_(configuration, random) {
    for (const auto& [id, name] : {std::pair("DEFAULT_VEHTYPE", "passenger"),
                                   {"DEFAULT_BIKETYPE", "bicycle"},
                                   {"DEFAULT_TAXITYPE", "taxi"}}) {
      types_[id].add(static_cast<int>(demand_.types.size()), 1);
      demand_.types.emplace_back(default_type(name, configuration).value_or(VehicleType())).id = id;
    }
  }

  Demand read() {
    for (const XmlFile& network : files_) {
      for (const Element& district : network.root().children("taz")) locations_.read(district);
    }
    for (const std::string& path : configuration_.additional) read_file(path, 0);
    for (const std::string& path : configuration_.routes) read_file(path, 0);
    for (const Element& distribution : distributions_) read_distribution(distribution);
    for (const Element& traveller : travellers_) read_traveller(traveller);
    demand_.has_travellers |= !travellers_.empty();

    constexpr double kDay = 86400;
    double last = configuration_.begin;
    for (const Trip& trip : demand_.trips) last = std::max(last, trip.depart);
    for (const Element& junction : switched_) {
      const std::string id = junction.text("wautID");
      if (!schedules_.contains(id)) throw junction.error("there is no <WAUT> {}", excerpt(id));
      read_switches(junction, schedules_.at(id), configuration_.end.value_or(last + kDay),
                    network_);
    }
    return std::move(demand_);
  }

 private:
  void read_file(const std::string& path, int depth) {
    const Element root = files_.emplace_back(path).root();
    if (root.is("net")) throw root.error("this is a network, and not a file of routes");
    if (configuration_.is_of_first_release) cut_down_to_first_release(files_.back());
    count_unknown(root, unmodelled_);
    for (const Element& element : root.children()) {
      if (!element.is("include")) {
        sort_out(element);
      } else if (depth < kDeepestInclude && files_.size() < 10'000) {
        read_file(element.file->path_of(element.text("href")), depth + 1);
      } else {
        throw element.error("the files include each other in a circle");
      }
    }
  }

  void sort_out(const Element& element) {
    if (locations_.read(element)) return;
    if (element.is("vType")) add_type(element);
    if (element.is("route")) routes_[element.text("id")].add(element, 1);
    if (element.is("vTypeDistribution") || element.is("routeDistribution"))
      distributions_.push_back(element);
    if (element.is("vehicle") || element.is("trip") || element.is("flow"))
      travellers_.push_back(element);
    if (element.is("interval"))
      std::ranges::copy(element.children("flow"), std::back_inserter(travellers_));
    if (element.name().starts_with("person") || element.is("container") ||
        element.is("containerFlow"))
      demand_.has_travellers = true;
    if (element.is("tlLogic")) read_signal(element, network_, unmodelled_);
    if (element.is("WAUT")) schedules_[element.text("id")] = element;
    if (element.is("wautJunction")) switched_.push_back(element);
    if (element.is("inductionLoop") || element.is("e1Detector")) add_loop(element);
    if (element.is("edgeData")) set_edge_period(element);
  }

  void add_loop(const Element& element) {
    if (element["lane"].starts_with(':')) {
      ++unmodelled_["induction loops within junctions"];
    } else {
      demand_.loops.push_back(locations_.loop(element));
    }
  }

  void set_edge_period(const Element& element) {
    const double period = element.time(element.has("freq") ? "freq" : "period", 1e9);
    if (demand_.edge_period.value_or(period) != period)
      ++unmodelled_["<edgeData> with another period than the first"];
    if (!demand_.edge_period && period > 0) demand_.edge_period = period;
  }

  int add_type(const Element& element) {
    const int number = static_cast<int>(demand_.types.size());
    demand_.types.push_back(read_type(element, configuration_, unmodelled_));
    types_[element.text("id")] = {{number}, {element.number("probability", 1)}};
    return number;
  }

  Choices<Element> routes_in(const Element& distribution) {
    Choices<Element> routes = listed_in(distribution, "routes", routes_);
    for (const Element& route : distribution.children("route")) {
      routes.add(route.has("refId") ? named(routes_, route["refId"], distribution, "route").items[0]
                                    : route,
                 route.number("probability", 1));
      if (route.has("id") && !routes_.contains(route["id"])) routes_[route["id"]].add(route, 1);
    }
    if (routes.items.empty()) throw distribution.error("this distribution is empty");
    return routes;
  }

  void read_distribution(const Element& distribution) {
    const std::string id = distribution.text("id");
    if (distribution.is("routeDistribution")) {
      routes_.insert_or_assign(id, routes_in(distribution));
      return;
    }
    Choices<int> types = listed_in(distribution, "vTypes", types_);
    for (const Element& type : distribution.children("vType"))
      types.add(add_type(type), type.number("probability", 1));
    if (types.items.empty()) throw distribution.error("this distribution is empty");
    types_[id] = types;
  }

  void add_waypoints(const Element& trip, Route& route) const {
    if (Edges origins = locations_.origins(trip, route); !origins.empty())
      route.waypoints.push_back(std::move(origins));
    for (const std::string& id : words(trip["via"]))
      route.waypoints.push_back({locations_.edge(id, route)});
    for (const Stop& stop : trip.has("via") ? std::vector<Stop>() : route.stops)
      route.waypoints.push_back({network_.lanes[stop.lane].edge});
    if (Edges destinations = locations_.destinations(trip, route); !destinations.empty())
      route.waypoints.push_back(std::move(destinations));
    if (route.waypoints.empty() || (route.waypoints.size() == 1 && route.stops.empty()))
      throw route.blame("it needs a route, or edges as 'from' and 'to'");
    const double arrival = parse_real(trip["arrivalPos"]).value_or(-1);
    route.must_loop = route.waypoints.size() == 2 && route.waypoints[0] == route.waypoints[1] &&
                      arrival >= 0 && arrival < parse_real(trip["departPos"]).value_or(0);
  }

  /// `where` is a <route>, or the traveller itself if that only names its ends.
  Route make_route(const Element& traveller, const Element& where, Classes classes) {
    Route route{.classes = classes, .blame = [traveller](const std::string& cause) {
                  return traveller.error("the route of {} {} is broken: {}", traveller.name(),
                                         excerpt(traveller["id"]), cause);
                }};
    for (const Element& owner :
         where.is("route") ? std::vector{where, traveller} : std::vector{traveller}) {
      for (const Element& stop : owner.children("stop"))
        route.stops.push_back(locations_.stop(stop, classes));
    }
    if (number_or_word(traveller, "departEdge", {}))
      route.first_leg = traveller.index("departEdge", INT32_MAX);
    if (number_or_word(traveller, "arrivalEdge", {}))
      route.last_leg = traveller.index("arrivalEdge", INT32_MAX);
    if (!where.is("route")) {
      add_waypoints(traveller, route);
      return route;
    }
    Edges& edges = route.choices.emplace_back();
    for (const std::string& id : words(where["edges"])) edges.push_back(locations_.edge(id, route));
    if (edges.empty()) throw route.blame("it has no edges");
    return route;
  }

  /// Travellers share a route unless they have stops or ends of their own.
  int route_of(const Element& traveller, const Element& where, Classes classes) {
    const bool is_own =
        traveller.node.child("stop") || traveller.has("departEdge") || traveller.has("arrivalEdge");
    const auto [entry, is_new] = route_numbers_.try_emplace(
        {is_own ? traveller.node : pugi::xml_node(), where.node, classes},
        static_cast<int>(demand_.routes.size()));
    if (!is_new) return entry->second;
    Route route = make_route(traveller, where, classes);
    // Without choices each trip keeps its own rows of "ways", to which checkpoints refer.
    if (configuration_.route_choices > 1 && !is_own && !where.is("route") && !route.must_loop) {
      const auto [same, is_first] =
          searches_.try_emplace({route.waypoints, classes}, entry->second);
      if (!is_first) return entry->second = same->second;
    }
    demand_.routes.push_back(std::move(route));
    return entry->second;
  }

  /// A number, or nothing for a word. Words other than the `usual` ones are counted.
  std::optional<double> number_or_word(const Element& element, const char* name,
                                       std::initializer_list<std::string_view> usual) {
    const std::string text = element[name];
    if (parse_real(text)) return element.number(name);
    if (!text.empty() && std::ranges::count(usual, text) == 0)
      ++unmodelled_[fmt::format("{}={}", name, excerpt(text))];
    return std::nullopt;
  }

  /// What all the vehicles of a traveller have in common.
  Trip common_to(const Element& traveller) {
    Trip trip;
    const std::string lane = traveller["departLane"];
    trip.depart_lane = static_cast<int>(
        number_or_word(traveller, "departLane", {"first", "best", "free", "allowed", "random"})
            .value_or(-1));
    if (lane == "best" || lane == "allowed") trip.lane_rule = Trip::LaneRule::Best;
    if (lane == "free") trip.lane_rule = Trip::LaneRule::Free;
    trip.depart_offset = number_or_word(traveller, "departPos", {"base", "random"});
    const std::string speed = traveller["departSpeed"];
    trip.depart_speed = std::max(
        number_or_word(traveller, "departSpeed", {"max", "desired", "speedLimit", "random"})
            .value_or(speed.empty() ? 0 : INFINITY),
        0.0);
    trip.may_depart_slower =
        std::isinf(trip.depart_speed) && speed != "desired" && speed != "speedLimit";
    trip.arrival_offset = number_or_word(traveller, "arrivalPos", {"max", "random", "center"});
    if (traveller["arrivalPos"] == "center") trip.arrival_share = 0.5;
    return trip;
  }

  void draw_start_and_end(const Element& traveller, Trip& trip) {
    const Route& route = demand_.routes[trip.route];
    const Edge& first =
        network_.edges[route.choices.empty() ? route.waypoints[0][0] : route.choices[0][0]];
    if (traveller["departLane"] == "random")
      trip.depart_lane = static_cast<int>(random_.below(first.lanes));
    if (traveller["departPos"].starts_with("random")) trip.depart_share = random_.uniform();
    if (traveller["departSpeed"] == "random")
      trip.depart_speed = random_.uniform() * network_.lanes[first.first_lane].speed;
    if (traveller["arrivalPos"] == "random") trip.arrival_share = random_.uniform();
  }

  Choices<Element> routes_of(const Element& traveller) {
    if (const std::vector<Element> nested = traveller.children("routeDistribution");
        !nested.empty())
      return routes_in(nested[0]);
    const std::vector<Element> nested = traveller.children("route");
    return {{nested.empty() ? traveller : nested[0]}, {1}};
  }

  void read_traveller(const Element& traveller) {
    if (traveller["depart"].ends_with("riggered") || traveller["depart"] == "split") {
      ++unmodelled_["vehicles that wait for a load, and so never leave"];
      return;
    }
    const Choices<int>& types = named(
        types_, traveller.has("type") ? traveller["type"] : "DEFAULT_VEHTYPE", traveller, "type");
    const Choices<Element> own = routes_of(traveller);
    const Choices<Element>& routes =
        traveller.has("route") ? named(routes_, traveller["route"], traveller, "route") : own;
    const double scale =
        configuration_.scale * (types.items.size() == 1 ? demand_.types[types.items[0]].scale : 1);
    const std::vector<Departure> departures = departures_.of(traveller, scale);
    if (std::ssize(demand_.trips) + std::ssize(departures) > kMostTrips)
      throw too_many_vehicles(traveller);

    Trip trip = common_to(traveller);
    for (const Departure& departure : departures) {
      trip.id = departure.id;
      trip.depart = departure.time;
      trip.timetable_shift = departure.after_first;
      trip.type = types.draw(random_);
      trip.route = route_of(traveller, routes.draw(random_), demand_.types[trip.type].classes);
      trip.factor =
          traveller.positive("speedFactor", random_.speed_factor(demand_.types[trip.type]));
      draw_start_and_end(traveller, trip);
      demand_.trips.push_back(trip);
    }
  }

  const Configuration& configuration_;
  std::deque<XmlFile>& files_;
  Network& network_;
  RandomStream& random_;
  Unmodelled& unmodelled_;
  Locations locations_;
  Departures departures_;
  Demand demand_;
  std::vector<Element> distributions_;
  std::vector<Element> travellers_;
  std::vector<Element> switched_;
  std::map<std::string, Element> schedules_;
  Named<int> types_;
  Named<Element> routes_;
  std::map<std::tuple<pugi::xml_node, pugi::xml_node, Classes>, int> route_numbers_;
  std::map<std::pair<std::vector<Edges>, Classes>, int> searches_;
};

}  // namespace

Demand read_demand(const Configuration& configuration, std::deque<XmlFile>& files, Network& network,
                   RandomStream& random, Unmodelled& unmodelled) {
  return DemandReader(configuration, files, network, random, unmodelled).read();
}

}  // namespace absim::sumo
