#include "io/sumo/network_reader.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "io/sumo/signal_reader.h"
#include "io/sumo/vehicle_classes.h"
#include "support/strings.h"

namespace absim::sumo {
namespace {

constexpr double kShortest = 0.1;
constexpr int kMostInternalLanes = 8;

Classes classes_in(const std::string& names) {
  Classes classes = 0;
  for (const std::string& name : words(names)) classes |= classes_named(name);
  return classes;
}

/// Those that an attribute allows, which without it are `otherwise`.
Classes allowed_by(const Element& lane, const char* attribute, Classes otherwise = kAllClasses) {
  return (lane.has(attribute) ? classes_in(lane[attribute]) : otherwise) |
         classes_named("ignoring");
}

Track read_track(const Element& lane) {
  Track track{std::max(lane.number("length"), kShortest), std::max(lane.number("speed"), kShortest),
              allowed_by(lane, "allow", ~classes_in(lane["disallow"]))};
  for (const std::string& point : words(lane["shape"])) {
    const std::vector<std::string> numbers = words(point, ",");
    const auto number = [&](size_t i) {
      return i < numbers.size() ? parse_real(numbers[i]).value_or(NAN) : NAN;
    };
    if (!std::isfinite(number(0) + number(1)))
      throw lane.error("a shape is made of points such as 1.5,2 and not {}", excerpt(point));
    track.shape.push_back({number(0), number(1)});
  }
  if (track.shape.empty()) track.shape.emplace_back();
  return track;
}

Link::Rule rule_of(const std::string& state) {
  if (state.empty() || state == "M" || state == "O") return Link::Rule::Priority;
  if (state == "s") return Link::Rule::Stop;
  if (state == "w") return Link::Rule::AllWayStop;
  return state == "Z" ? Link::Rule::Zipper : Link::Rule::GiveWay;
}

class NetworkReader {
 public:
  explicit NetworkReader(Network& network) : network_(network) {}

  void read(const Element& net, Unmodelled& unmodelled) {
    if (!net.is("net"))
      throw net.error("a SUMO network starts with <net>, not <{}>; netconvert makes one",
                      net.name());
    for (const Element& type : net.children("type")) {
      for (const Element& limit : type.children("restriction"))
        restrictions_[type["id"]].emplace_back(classes_in(limit.text("vClass")),
                                               limit.positive("speed"));
    }
    for (const Element& edge : net.children("edge")) read_edge(edge);
    for (const Element& logic : net.children("tlLogic")) read_signal(logic, network_, unmodelled);
    const std::vector<Element> connections = net.children("connection");
    for (const Element& connection : connections) {
      if (connection.has("via"))
        onward_[connection["from"] + "_" + connection["fromLane"]] = connection["via"];
    }
    for (const Element& connection : connections) read_connection(connection);
    for (const Element& junction : net.children("junction")) read_junction(junction);
  }

 private:
  void read_edge(const Element& edge) {
    const std::string id = edge.text("id");
    const std::string function = edge["function"];
    if (function == "internal" || function == "crossing" || function == "walkingarea") {
      others_.insert(id);
      for (const Element& lane : edge.children("lane")) {
        if (function == "internal") internal_[lane.text("id")] = read_track(lane);
      }
      return;
    }
    const int number = static_cast<int>(network_.edges.size());
    if (!network_.edge_numbers.emplace(id, number).second)
      throw edge.error("there is already an edge {}", excerpt(id));
    Edge& added = network_.edges.emplace_back(
        Edge{id, static_cast<int>(network_.lanes.size()), 0, edge["from"], edge["to"]});
    for (const Element& lane : edge.children("lane")) {
      network_.lane_numbers[lane.text("id")] = added.first_lane + added.lanes++;
      network_.lanes.push_back({read_track(lane), number, 0, 0, allowed_by(lane, "changeLeft"),
                                allowed_by(lane, "changeRight"), restrictions_[edge["type"]]});
    }
    if (added.lanes == 0) throw edge.error("the edge {} has no <lane>", excerpt(id));
  }

  int lane_of(const Element& connection, const char* edge_key, const char* lane_key) const {
    const std::string id = connection.text(edge_key);
    if (!network_.edge_numbers.contains(id))
      throw connection.error("there is no edge {}", excerpt(id));
    const Edge& edge = network_.edges[network_.edge_numbers.at(id)];
    return edge.first_lane + connection.index(lane_key, edge.lanes);
  }

  void join_internal_lanes(const Element& connection, Link& link) {
    std::string via = connection["via"];
    for (int parts = 0; !via.empty(); ++parts) {
      if (!internal_.contains(via) || parts == kMostInternalLanes)
        throw connection.error("the internal lane {} is missing, or leads in a circle",
                               excerpt(via));
      const Track& part = internal_.at(via);
      link.wait = link.length;
      link.length += part.length;
      link.speed = parts == 0 ? part.speed : std::min(link.speed, part.speed);
      link.allowed &= part.allowed;
      link.shape.insert(link.shape.end(), part.shape.begin(), part.shape.end());
      link_numbers_[via] = static_cast<int>(network_.links.size());
      via = onward_.contains(via) ? onward_.at(via) : "";
    }
  }

  void read_connection(const Element& connection) {
    if (others_.contains(connection["from"])) return;
    const int from_lane = lane_of(connection, "from", "fromLane");
    if (others_.contains(connection["to"])) return;
    Link link;
    link.from = from_lane;
    link.to = lane_of(connection, "to", "toLane");
    const Lane& from = network_.lanes[link.from];
    const Lane& to = network_.lanes[link.to];
    link.speed = to.speed;
    link.allowed = from.allowed & to.allowed;
    join_internal_lanes(connection, link);
    if (link.shape.empty()) link.shape = {from.shape.back(), to.shape.front()};
    link.length = std::max(link.length, kShortest);

    link.rule = rule_of(connection["state"]);
    link.keeps_clear = connection.flag("keepClear", true);
    if (connection.has("visibility")) link.visibility = connection.number("visibility");
    // A negative index leaves a link outside its junction's signal.
    if (!connection["linkIndex"].starts_with('-')) link.signal = connection["tl"];
    if (!link.signal.empty()) link.signal_index = connection.index("linkIndex", INT32_MAX);
    links_from_[link.from].push_back(static_cast<int>(network_.links.size()));
    network_.links.push_back(std::move(link));
  }

  /// In the order of the junction's requests; -1 for a pedestrian crossing.
  std::vector<int> links_of(const Element& junction) {
    std::vector<int> links;
    for (const std::string& lane : words(junction["intLanes"]))
      links.push_back(link_numbers_.contains(lane) ? link_numbers_.at(lane) : -1);
    if (!links.empty()) return links;
    for (const std::string& lane : words(junction["incLanes"])) {
      if (network_.lane_numbers.contains(lane))
        std::ranges::copy(links_from_[network_.lane_numbers.at(lane)], std::back_inserter(links));
    }
    return links;
  }

  void read_junction(const Element& junction) {
    const std::vector<int> links = links_of(junction);
    // The last letter is for the first link.
    const auto add_marked = [&](const std::string& marks, std::vector<int>& to) {
      for (size_t i = 0; i < std::min(marks.size(), links.size()); ++i) {
        if (marks[marks.size() - 1 - i] == '1' && links[i] >= 0) to.push_back(links[i]);
      }
    };
    for (const int number : junction["type"] == "rail_signal" ? links : std::vector<int>()) {
      if (number < 0 || network_.links[number].signal.empty()) continue;
      network_.links[number].rule = Link::Rule::RailSignal;
      network_.links[number].signal.clear();
    }
    for (const Element& request : junction.children("request")) {
      const auto own = static_cast<size_t>(request.index("index", INT32_MAX));
      if (own >= links.size() || links[own] < 0) continue;
      Link& link = network_.links[links[own]];
      add_marked(request[link.rule == Link::Rule::AllWayStop ? "foes" : "response"], link.foes);
      add_marked(request["foes"], link.rivals);
    }
  }

  Network& network_;
  std::set<std::string> others_;  // edges within junctions
  std::map<std::string, std::vector<std::pair<Classes, double>>> restrictions_;  // by type of edge
  std::unordered_map<std::string, Track> internal_;
  std::unordered_map<std::string, std::string> onward_;  // the internal lane after each
  std::unordered_map<std::string, int> link_numbers_;    // by internal lane
  std::unordered_map<int, std::vector<int>> links_from_;
};

}  // namespace

void read_network(const XmlFile& file, Network& network, Unmodelled& unmodelled) {
  NetworkReader(network).read(file.root(), unmodelled);
}

}  // namespace absim::sumo
