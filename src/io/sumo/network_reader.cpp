#include "io/sumo/network_reader.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "io/sumo/vehicle_classes.h"
#include "support/strings.h"

namespace absim::sumo {
namespace {

constexpr double kShortest = 0.1;
constexpr int kMostInternalLanes = 8;

class NetworkReader {
 public:
  NetworkReader(const XmlFile& file, Network& network, Unmodelled& unmodelled)
      : file_(file), network_(network), unmodelled_(unmodelled) {}

  void read() {
    const Node net = file_.root();
    if (std::string_view(net.name()) != "net")
      throw file_.error(net, "a SUMO network starts with <net>, not <{}>; netconvert makes one",
                        net.name());
    for (const Node edge : net.children("edge")) read_edge(edge);
    for (const Node plan : net.children("tlLogic")) read_signal(file_, plan, network_);
    for (const Node connection : net.children("connection")) {
      if (!attribute(connection, "via").empty())
        onward_[attribute(connection, "from") + "_" + attribute(connection, "fromLane")] =
            attribute(connection, "via");
    }
    for (const Node connection : net.children("connection")) read_connection(connection);
    for (const Node junction : net.children("junction")) read_junction(junction);
  }

 private:
  static Classes classes_in(const std::string& names) {
    Classes classes = 0;
    for (const std::string& name : words(names)) classes |= classes_named(name);
    return classes;
  }

  Track read_track(Node lane) const {
    Track track{std::max(file_.number(lane, "length"), kShortest),
                std::max(file_.number(lane, "speed"), kShortest)};
    const std::string allowed = attribute(lane, "allow");
    track.allowed =
        (allowed.empty() ? ~classes_in(attribute(lane, "disallow")) : classes_in(allowed)) |
        classes_named("ignoring");
    for (const std::string& point : words(attribute(lane, "shape"))) {
      const std::vector<std::string> numbers = words(point, ",");
      const auto number = [&](size_t i) {
        return i < numbers.size() ? parse_real(numbers[i]).value_or(NAN) : NAN;
      };
      if (!std::isfinite(number(0) + number(1)))
        throw file_.error(lane, "a shape is made of points such as 1.5,2 and not {}",
                          excerpt(point));
      track.shape.push_back({number(0), number(1)});
    }
    if (track.shape.empty()) track.shape.emplace_back();
    return track;
  }

  void read_edge(Node edge) {
    const std::string id = file_.text(edge, "id");
    const std::string function = attribute(edge, "function");
    if (function == "internal" || function == "crossing" || function == "walkingarea") {
      others_.insert(id);
      for (const Node lane : edge.children("lane")) {
        if (function == "internal") internal_[file_.text(lane, "id")] = read_track(lane);
      }
      return;
    }
    const int number = static_cast<int>(network_.edges.size());
    if (!network_.edge_numbers.emplace(id, number).second)
      throw file_.error(edge, "there is already an edge {}", excerpt(id));
    Edge& added = network_.edges.emplace_back(Edge{id, static_cast<int>(network_.lanes.size())});
    for (const Node lane : edge.children("lane")) {
      lane_numbers_[file_.text(lane, "id")] = added.first_lane + added.lanes++;
      network_.lanes.push_back({read_track(lane), number});
    }
    if (added.lanes == 0) throw file_.error(edge, "the edge {} has no <lane>", excerpt(id));
    if (!attribute(edge, "bidi").empty())
      ++unmodelled_["two-way tracks, whose directions ignore each other"];
  }

  int lane_of(Node connection, const char* edge_key, const char* lane_key) const {
    const std::string id = file_.text(connection, edge_key);
    if (!network_.edge_numbers.contains(id))
      throw file_.error(connection, "there is no edge {}", excerpt(id));
    const Edge& edge = network_.edges[network_.edge_numbers.at(id)];
    return edge.first_lane + file_.index(connection, lane_key, edge.lanes);
  }

  void read_connection(Node connection) {
    if (others_.contains(attribute(connection, "from")) ||
        others_.contains(attribute(connection, "to")))
      return;
    const int number = static_cast<int>(network_.links.size());
    Link link;
    link.from = lane_of(connection, "from", "fromLane");
    link.to = lane_of(connection, "to", "toLane");
    const Lane& from = network_.lanes[link.from];
    const Lane& to = network_.lanes[link.to];
    link.speed = to.speed;
    link.allowed = from.allowed & to.allowed;
    std::string via = attribute(connection, "via");
    for (int parts = 0; !via.empty(); ++parts) {
      if (!internal_.contains(via) || parts == kMostInternalLanes)
        throw file_.error(connection, "the internal lane {} is missing, or leads in a circle",
                          excerpt(via));
      const Track& part = internal_.at(via);
      link.wait = link.length;
      link.length += part.length;
      link.speed = parts == 0 ? part.speed : std::min(link.speed, part.speed);
      link.allowed &= part.allowed;
      link.shape.insert(link.shape.end(), part.shape.begin(), part.shape.end());
      link_numbers_[via] = number;
      via = onward_.contains(via) ? onward_.at(via) : "";
    }
    if (link.shape.empty()) link.shape = {from.shape.back(), to.shape.front()};
    link.length = std::max(link.length, kShortest);
    const std::string state = attribute(connection, "state");
    link.is_minor = !state.empty() && state != "M" && state != "O";
    link.has_stop_sign = state == "s" || state == "w";
    link.signal = attribute(connection, "tl");
    // A negative index leaves a link outside its junction's signal.
    if (attribute(connection, "linkIndex").starts_with('-')) link.signal.clear();
    if (!link.signal.empty()) link.signal_index = file_.index(connection, "linkIndex", INT32_MAX);
    links_from_[link.from].push_back(number);
    network_.links.push_back(std::move(link));
  }

  /// In the order of the junction's requests; -1 for a pedestrian crossing.
  std::vector<int> links_of(Node junction) {
    std::vector<int> links;
    for (const std::string& lane : words(attribute(junction, "intLanes")))
      links.push_back(link_numbers_.contains(lane) ? link_numbers_.at(lane) : -1);
    if (!links.empty()) return links;
    for (const std::string& lane : words(attribute(junction, "incLanes"))) {
      if (lane_numbers_.contains(lane))
        std::ranges::copy(links_from_[lane_numbers_.at(lane)], std::back_inserter(links));
    }
    return links;
  }

  void read_junction(Node junction) {
    const std::vector<int> links = links_of(junction);
    for (const Node request : junction.children("request")) {
      const auto own = static_cast<size_t>(file_.index(request, "index", INT32_MAX));
      if (own >= links.size() || links[own] < 0) continue;
      // The last letter is for the first link.
      const std::string response = attribute(request, "response");
      for (size_t i = 0; i < std::min(response.size(), links.size()); ++i) {
        if (response[response.size() - 1 - i] == '1' && links[i] >= 0)
          network_.links[links[own]].foes.push_back(links[i]);
      }
    }
  }

  const XmlFile& file_;
  Network& network_;
  Unmodelled& unmodelled_;
  std::set<std::string> others_;  // edges within junctions
  std::unordered_map<std::string, Track> internal_;
  std::unordered_map<std::string, std::string>
      onward_;  // from a lane to the internal lane after it
  std::unordered_map<std::string, int> lane_numbers_;
  std::unordered_map<std::string, int> link_numbers_;  // by internal lane
  std::unordered_map<int, std::vector<int>> links_from_;
};

}  // namespace

void read_network(const XmlFile& file, Network& network, Unmodelled& unmodelled) {
  NetworkReader(file, network, unmodelled).read();
}

void read_signal(const XmlFile& file, Node plan, Network& network) {
  const std::string id = file.text(plan, "id");
  const std::string type = attribute(plan, "type");
  Signal signal{attribute(plan, "offset") == "begin" ? 0 : file.time(plan, "offset", 0),
                {},
                type.empty() || type == "static"};
  for (const Node phase : plan.children("phase")) {
    signal.phases.push_back({file.time(phase, "duration"), file.text(phase, "state")});
    if (signal.phases.back().seconds <= 0)
      throw file.error(phase, "a phase must last longer than 0 seconds");
    if (signal.phases.back().states.size() != signal.phases.front().states.size())
      throw file.error(phase, "this phase has another number of states than the first");
  }
  // A plan without phases only shifts the one before.
  if (signal.phases.empty() && network.signals.contains(id))
    signal.phases = network.signals.at(id).phases;
  if (!signal.phases.empty()) network.signals[id] = std::move(signal);
}

}  // namespace absim::sumo
