#include "io/sumo/locations.h"

#include <algorithm>
#include <array>

#include "support/strings.h"

namespace absim::sumo {
namespace {

constexpr std::array kStoppingPlaces = {"busStop", "trainStop", "containerStop", "chargingStation",
                                        "parkingArea"};

/// A bus may name a train's stop, and the reverse.
std::string kind_of(std::string_view name) {
  return std::string(name == "trainStop" ? "busStop" : name);
}

}  // namespace

Locations::Locations(const Network& network) : network_(network) {
  for (int edge = 0; edge < std::ssize(network.edges); ++edge) {
    junctions_[network.edges[edge].from].sources.push_back(edge);
    junctions_[network.edges[edge].to].sinks.push_back(edge);
  }
}

bool Locations::read(const Element& element) {
  if (std::ranges::count(kStoppingPlaces, element.name()) > 0) {
    stopping_places_[{kind_of(element.name()), element.text("id")}] = element;
    return true;
  }
  if (!element.is("taz")) return false;
  District& district = districts_[element.text("id")];
  for (const std::string& id : words(element["edges"])) {
    district.sources.push_back(edge_in(element, id));
    district.sinks.push_back(edge_in(element, id));
  }
  for (const Element& source : element.children("tazSource"))
    district.sources.push_back(edge_in(source, source.text("id")));
  for (const Element& sink : element.children("tazSink"))
    district.sinks.push_back(edge_in(sink, sink.text("id")));
  return true;
}

int Locations::edge(const std::string& id, const Route& route) const {
  const auto found = network_.edge_numbers.find(id);
  if (found == network_.edge_numbers.end())
    throw route.blame(fmt::format("the network has no edge {}", excerpt(id)));
  return found->second;
}

Edges Locations::ends(const Element& trip, const Route& route, bool is_origin) const {
  const std::string key = is_origin ? "from" : "to";
  if (trip.has(key.c_str())) return {edge(trip[key.c_str()], route)};
  const std::string district = trip[(key + "Taz").c_str()];
  const std::string id = district.empty() ? trip[(key + "Junction").c_str()] : district;
  if (id.empty()) return {};
  const std::map<std::string, District>& named =
      districts_.contains(district) ? districts_ : junctions_;
  if (!named.contains(id))
    throw route.blame(
        fmt::format("there is no {} {}", district.empty() ? "junction" : "district", excerpt(id)));
  const Edges& edges = is_origin ? named.at(id).sources : named.at(id).sinks;
  if (edges.empty()) throw route.blame(fmt::format("no edge leads {} {}", key, excerpt(id)));
  return edges;
}

int Locations::edge_in(const Element& element, const std::string& id) const {
  if (!network_.edge_numbers.contains(id))
    throw element.error("the network has no edge {}", excerpt(id));
  return network_.edge_numbers.at(id);
}

int Locations::lane_of(const Element& element) const {
  const std::string id = element.text("lane");
  if (!network_.lane_numbers.contains(id))
    throw element.error("the network has no lane {} outside its junctions", excerpt(id));
  return network_.lane_numbers.at(id);
}

double Locations::offset_on(int lane, const Element& element, const char* attribute) const {
  const double length = network_.lanes[lane].length;
  const double offset = element.number(attribute, length);
  return std::clamp(offset < 0 ? length + offset : offset, 0.0, length - 0.05);
}

Stop Locations::stop(const Element& element, Classes classes) const {
  Element place = element;
  for (const char* kind : kStoppingPlaces) {
    if (!element.has(kind)) continue;
    const auto found = stopping_places_.find({kind_of(kind), element[kind]});
    if (found == stopping_places_.end())
      throw element.error("no additional file defines the {} {}", kind, excerpt(element[kind]));
    place = found->second;
  }
  Stop stop{.seconds = element.time("duration", 0)};
  if (element.has("until")) stop.until = element.time("until");
  if (place.has("lane") || !place.has("edge")) {
    stop.lane = lane_of(place);
  } else {
    const Edge& edge = network_.edges[edge_in(place, place["edge"])];
    stop.lane = edge.first_lane;
    while (stop.lane + 1 < edge.first_lane + edge.lanes &&
           (network_.lanes[stop.lane].allowed & classes) == 0)
      ++stop.lane;
  }
  stop.offset = offset_on(stop.lane, place, "endPos");
  return stop;
}

InductionLoop Locations::loop(const Element& element) const {
  const int lane = lane_of(element);
  const double period = element.time(element.has("freq") ? "freq" : "period", 1e9);
  if (period <= 0) throw element.error("a detector's period must be above 0");
  return {element.text("id"), lane, offset_on(lane, element, "pos"), period};
}

}  // namespace absim::sumo
