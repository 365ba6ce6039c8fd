// The options of a .sumocfg.
#pragma once

#include "io/sumo/network.h"
#include "io/sumo/xml_file.h"

namespace absim::sumo {

struct Configuration {
  /// Its files are added to those that are here already.
  void read(const XmlFile& file, Unmodelled& unmodelled);

  std::vector<std::string> networks;
  std::vector<std::string> routes;
  std::vector<std::string> additional;

  double begin = 0;
  std::optional<double> end;
  std::optional<double> step_length;
  double scale = 1;
  std::string scale_suffix = ".";
  std::optional<uint64_t> seed;
  double time_to_teleport = 300;  // never, unless it is above 0
  double max_depart_delay = -1;   // none, if it is negative
  double random_depart_offset = 0;
  double minor_penalty = 0;  // seconds, in routing
  int route_choices = 1;
  std::string car_following;
  std::optional<double> speed_deviation;
  bool ignores_route_errors = false;
  bool has_signals_off = false;
  bool is_of_first_release = false;  // see first_release.h
};

bool is_configuration(const XmlFile& file);

}  // namespace absim::sumo
