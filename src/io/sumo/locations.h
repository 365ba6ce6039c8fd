// Where on the network SUMO's files put things: the ends of trips, stops and detectors.
#pragma once

#include "io/sumo/demand.h"
#include "io/sumo/xml_file.h"

namespace absim::sumo {

class Locations {
 public:
  explicit Locations(const Network& network);

  /// Takes note of a district or a stopping place. False for any other element.
  bool read(const Element& element);

  /// The edges at which a trip may start or end. None if it names no edge, district or junction.
  Edges origins(const Element& trip, const Route& route) const { return ends(trip, route, true); }
  Edges destinations(const Element& trip, const Route& route) const {
    return ends(trip, route, false);
  }
  /// Throws the route's error if there is none.
  int edge(const std::string& id, const Route& route) const;

  Stop stop(const Element& element, Classes classes) const;
  InductionLoop loop(const Element& element) const;

 private:
  struct District {
    Edges sources;
    Edges sinks;
  };

  Edges ends(const Element& trip, const Route& route, bool is_origin) const;
  int edge_in(const Element& element, const std::string& id) const;
  int lane_of(const Element& element) const;
  double offset_on(int lane, const Element& element, const char* attribute) const;

  const Network& network_;
  std::map<std::string, District> districts_;
  std::map<std::string, District> junctions_;
  std::map<std::pair<std::string, std::string>, Element> stopping_places_;  // by kind and id
};

}  // namespace absim::sumo
