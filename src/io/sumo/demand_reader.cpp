#include "io/sumo/demand_reader.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <deque>

#include "io/sumo/network_reader.h"
#include "numerics/maths.h"
#include "support/strings.h"

namespace absim::sumo {
namespace {

constexpr double kDay = 86400;

/// An element, with the file that it stands in.
struct Source {
  const XmlFile* file;
  Node node;

  Source child(Node inner) const { return {file, inner}; }
  std::string operator[](const char* name) const { return attribute(node, name); }
  bool is(std::string_view name) const { return node.name() == name; }
};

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

class DemandReader {
 public:
  DemandReader(Network& network, RandomStream& random, Unmodelled& unmodelled)
      : network_(network), dice_(random), unmodelled_(unmodelled) {
    for (const auto& [id, name] : {std::pair("DEFAULT_VEHTYPE", "passenger"),
                                   {"DEFAULT_BIKETYPE", "bicycle"},
                                   {"DEFAULT_TAXITYPE", "taxi"}}) {
      types_[id].add(static_cast<int>(demand_.types.size()), 1);
      demand_.types.push_back(default_type(name).value_or(VehicleType()));
    }
  }

  Demand read(const std::vector<std::string>& paths) {
    for (const std::string& path : paths) {
      const XmlFile& file = files_.emplace_back(path);
      if (std::string_view(file.root().name()) == "net")
        throw file.error(file.root(), "this is a network, and not a file of routes");
      for (const Node node : file.root().children()) sort_out({&file, node});
    }
    for (const Source& source : distributions_) read_distribution(source);
    for (const Source& source : travellers_) read_traveller(source);

    demand_.complete(network_);
    for (Route& route : demand_.routes) route.blame = nullptr;  // it points into the files
    return std::move(demand_);
  }

 private:
  void sort_out(const Source& source) {
    if (source.node.type() != pugi::node_element) return;
    if (source.is("vType")) {
      read_type(source);
    } else if (source.is("route")) {
      routes_[source.file->text(source.node, "id")].add(source, 1);
    } else if (source.is("vTypeDistribution") || source.is("routeDistribution")) {
      distributions_.push_back(source);
    } else if (source.is("vehicle") || source.is("trip") || source.is("flow")) {
      travellers_.push_back(source);
    } else if (source.is("interval")) {
      for (const Node flow : source.node.children("flow"))
        travellers_.push_back(source.child(flow));
    } else if (source.is("tlLogic")) {
      read_signal(*source.file, source.node, network_);
    } else {
      ++unmodelled_[fmt::format("<{}>", source.node.name())];
    }
  }

  int read_type(const Source& source) {
    const XmlFile& file = *source.file;
    const Node node = source.node;
    std::optional<VehicleType> known =
        default_type(source["vClass"].empty() ? "passenger" : source["vClass"]);
    if (!known) throw file.error(node, "there is no vehicle class {}", excerpt(source["vClass"]));
    VehicleType& type = demand_.types.emplace_back(*known);
    type.length = file.positive(node, "length", type.length);
    type.gap = std::max(file.number(node, "minGap", type.gap), 0.1);
    type.acceleration = file.positive(node, "accel", type.acceleration);
    type.deceleration = file.positive(node, "decel", type.deceleration);
    type.emergency =
        std::max(file.positive(node, "emergencyDecel", type.emergency), type.deceleration);
    type.top_speed = file.positive(node, "maxSpeed", type.top_speed);
    type.headway = file.positive(node, "tau", type.headway);
    // Either a mean, or "normc(mean, deviation, least, greatest)".
    std::vector<std::string> factor = words(source["speedFactor"], "(,)");
    if (!factor.empty() && factor[0].starts_with("norm")) factor.erase(factor.begin());
    const std::array targets = {&type.factor, &type.factor_deviation, &type.least_factor,
                                &type.greatest_factor};
    for (size_t i = 0; i < std::min(factor.size(), targets.size()); ++i)
      *targets[i] = parse_real(factor[i]).value_or(NAN);
    if (!std::ranges::all_of(targets, [](const double* x) { return *x >= 0 && *x < 1e3; }))
      throw file.error(node,
                       "'speedFactor' is a number, or normc(mean, deviation, least, greatest)");
    type.factor_deviation = file.number(node, "speedDev", type.factor_deviation);
    type.least_factor = std::max(std::min(type.least_factor, type.factor), 0.01);
    type.greatest_factor = std::max(type.greatest_factor, type.factor);
    if (!source["carFollowModel"].empty() && source["carFollowModel"] != "IDM")
      ++unmodelled_["car-following models other than IDM"];
    const int number = static_cast<int>(demand_.types.size()) - 1;
    types_[file.text(node, "id")] = {{number}, {file.number(node, "probability", 1)}};
    return number;
  }

  template <typename Item>
  static const Choices<Item>& named(const std::map<std::string, Choices<Item>>& all,
                                    const std::string& id, const Source& user, const char* what) {
    if (all.contains(id)) return all.at(id);
    throw user.file->error(user.node,
                           "{} {} names the {} {}, which no route file or additional file defines",
                           user.node.name(), excerpt(user["id"]), what, excerpt(id));
  }

  template <typename Item>
  static void add_listed(Choices<Item>& choices, const std::map<std::string, Choices<Item>>& all,
                         const Source& source, const char* list) {
    const std::vector<std::string> weights = words(source["probabilities"]);
    for (const std::string& id : words(source[list])) {
      const Choices<Item>& one = named(all, id, source, "member");
      const size_t i = choices.items.size();
      choices.add(one.items[0],
                  i < weights.size() ? parse_real(weights[i]).value_or(0) : one.sums[0]);
    }
  }

  Choices<Source> read_routes(const Source& source) {
    Choices<Source> routes;
    add_listed(routes, routes_, source, "routes");
    for (const Node route : source.node.children("route")) {
      const std::string other = attribute(route, "refId");
      routes.add(
          other.empty() ? source.child(route) : named(routes_, other, source, "route").items[0],
          source.file->number(route, "probability", 1));
    }
    if (routes.items.empty()) throw source.file->error(source.node, "this distribution is empty");
    return routes;
  }

  void read_distribution(const Source& source) {
    const std::string id = source.file->text(source.node, "id");
    if (source.is("routeDistribution")) {
      routes_.insert_or_assign(id, read_routes(source));
      return;
    }
    Choices<int> types;
    add_listed(types, types_, source, "vTypes");
    for (const Node type : source.node.children("vType"))
      types.add(read_type(source.child(type)), source.file->number(type, "probability", 1));
    if (types.items.empty()) throw source.file->error(source.node, "this distribution is empty");
    types_[id] = types;
  }

  /// `where` is a <route>, or the traveller itself if that only names its ends.
  int route_of(const Source& traveller, const Source& where, Classes classes) {
    const auto [entry, is_new] =
        route_numbers_.try_emplace({where.node, classes}, static_cast<int>(demand_.routes.size()));
    if (!is_new) return entry->second;
    Route route{{}, !where.is("route"), classes, [traveller](const std::string& cause) {
                  return traveller.file->error(traveller.node, "the route of {} {} is broken: {}",
                                               traveller.node.name(), excerpt(traveller["id"]),
                                               cause);
                }};
    if (route.has_gaps && (where["from"].empty() || where["to"].empty()))
      throw route.blame("it needs a route, or edges as 'from' and 'to'");
    for (const std::string& id :
         words(route.has_gaps ? where["from"] + " " + where["via"] + " " + where["to"]
                              : where["edges"])) {
      if (!network_.edge_numbers.contains(id))
        throw route.blame(fmt::format("the network has no edge {}", excerpt(id)));
      route.edges.push_back(network_.edge_numbers.at(id));
    }
    if (route.edges.empty()) throw route.blame("it has no edges");
    if (!where["repeat"].empty()) ++unmodelled_["repeats of a route"];
    demand_.routes.push_back(std::move(route));
    return entry->second;
  }

  std::vector<double> departures(const Source& source) {
    const XmlFile& file = *source.file;
    const Node node = source.node;
    if (!source.is("flow")) return {source["depart"] == "begin" ? 0 : file.time(node, "depart")};
    const double begin = file.time(node, "begin", file.time(node.parent(), "begin", 0));
    const bool has_number = !source["number"].empty();
    const int64_t number = has_number ? file.index(node, "number", kMostTrips) : kMostTrips + 1;
    const std::string period = source["period"];
    const char* hourly = source["perHour"].empty() ? "vehsPerHour" : "perHour";
    const bool has_rate = !(period + source[hourly] + source["probability"]).empty();
    const double end = file.time(
        node, "end", file.time(node.parent(), "end", has_rate && has_number ? 1e9 : begin + kDay));
    if (!has_rate && !has_number)
      throw file.error(node, "a flow needs 'number', 'period', 'vehsPerHour' or 'probability'");

    double spacing = (end - begin) / static_cast<double>(number);
    std::function<double()> random_gap;
    if (period.starts_with("exp(")) {
      const double rate = parse_real(words(period.substr(3) + " ?", "( )")[0]).value_or(0);
      if (!(rate > 0))
        throw file.error(node, "a random period is written exp(RATE), with a rate above 0");
      random_gap = [this, rate] { return dice_.exponential() / rate; };
    } else if (!source["probability"].empty()) {
      // Seconds pass in a geometric number until the next vehicle.
      const double chance = std::clamp(file.number(node, "probability"), 1e-12, 1.0);
      random_gap = [this, rate = -numerics::Binary64::exact_log(1 - chance)] {
        return 1 + std::floor(dice_.exponential() / rate);
      };
    } else if (has_rate) {
      spacing = period.empty() ? 3600 / std::max(file.number(node, hourly), 1e-9)
                               : file.time(node, "period");
    }
    if (!random_gap && has_rate &&
        std::min((end - begin) / spacing, static_cast<double>(number)) > kMostTrips)
      throw too_many(source);
    std::vector<double> times;
    for (double time = begin + (random_gap ? random_gap() : 0);
         std::ssize(times) < number && (time < end || !has_rate);) {
      times.push_back(time);
      time = random_gap ? time + random_gap() : begin + spacing * static_cast<double>(times.size());
    }
    return times;
  }

  static Error too_many(const Source& source) {
    return source.file->error(source.node, "a run has at most {} vehicles",
                              with_commas(kMostTrips));
  }

  /// A number, or nothing for a word. Words other than the `usual` ones are counted.
  std::optional<double> number_or_word(const Source& source, const char* name,
                                       std::initializer_list<std::string_view> usual) {
    const std::string text = source[name];
    if (parse_real(text)) return source.file->number(source.node, name);
    if (!text.empty() && std::ranges::count(usual, text) == 0)
      ++unmodelled_[fmt::format("{}={}", name, excerpt(text))];
    return std::nullopt;
  }

  void read_traveller(const Source& source) {
    const std::string id = source.file->text(source.node, "id");
    if (source["depart"].ends_with("riggered") || source["depart"] == "split") {
      ++unmodelled_["vehicles that wait for a load, and so never leave"];
      return;
    }
    const Choices<int>& types =
        named(types_, source["type"].empty() ? "DEFAULT_VEHTYPE" : source["type"], source, "type");
    Choices<Source> own;
    if (const Node nested = source.node.child("routeDistribution"))
      own = read_routes(source.child(nested));
    if (own.items.empty())
      own.add(
          source.node.child("route").empty() ? source : source.child(source.node.child("route")),
          1);
    const Choices<Source>& routes =
        source["route"].empty() ? own : named(routes_, source["route"], source, "route");

    Trip trip;
    const std::string lane = source["departLane"];
    trip.depart_lane = static_cast<int>(
        std::max(number_or_word(source, "departLane", {"first", "best", "free"}).value_or(0), 0.0));
    if (!parse_real(lane))
      trip.depart_lane = lane.empty() || lane == "first" ? Trip::kFirstLane : Trip::kBestLane;
    trip.depart_offset = number_or_word(source, "departPos", {"base"});
    trip.depart_speed =
        std::max(number_or_word(source, "departSpeed", {"max", "desired", "speedLimit"})
                     .value_or(source["departSpeed"].empty() ? 0 : INFINITY),
                 0.0);
    trip.arrival_offset = number_or_word(source, "arrivalPos", {"max"});
    const std::vector<double> times = departures(source);
    if (std::ssize(demand_.trips) + std::ssize(times) > kMostTrips) throw too_many(source);
    for (size_t i = 0; i < times.size(); ++i) {
      trip.id = source.is("flow") ? fmt::format("{}.{}", id, i) : id;
      trip.depart = times[i];
      trip.type = types.draw(dice_);
      const Source& route = routes.draw(dice_);
      trip.route = route_of(source, route, demand_.types[trip.type].classes);
      trip.factor = source.file->positive(source.node, "speedFactor",
                                          dice_.speed_factor(demand_.types[trip.type]));
      demand_.trips.push_back(trip);
      const auto stops = [](Node node) {
        return std::distance(node.children("stop").begin(), node.children("stop").end());
      };
      if (const auto count = stops(source.node) + (route.is("route") ? stops(route.node) : 0);
          count > 0)
        unmodelled_["<stop>"] += count;
    }
  }

  Network& network_;
  RandomStream& dice_;
  Unmodelled& unmodelled_;
  Demand demand_;
  std::deque<XmlFile> files_;
  std::vector<Source> distributions_;
  std::vector<Source> travellers_;
  std::map<std::string, Choices<int>> types_;
  std::map<std::string, Choices<Source>> routes_;
  std::map<std::pair<Node, Classes>, int> route_numbers_;
};

}  // namespace

Demand read_demand(const std::vector<std::string>& paths, Network& network, RandomStream& random,
                   Unmodelled& unmodelled) {
  return DemandReader(network, random, unmodelled).read(paths);
}

}  // namespace absim::sumo
