// SUMO's classes of vehicle, and the defaults that go with each.
#pragma once

#include <optional>

#include "io/sumo/network.h"

namespace absim::sumo {

struct VehicleType {
  Classes classes = 0;
  double length = 5;
  double gap = 2.5;
  double acceleration = 2.6;
  double deceleration = 4.5;
  double emergency = 9;
  double top_speed = 200 / 3.6;
  double factor_deviation = 0.1;
  double factor = 1;  // of the speed limit, that its drivers want
  double least_factor = 0.2;
  double greatest_factor = 2;
  double headway = 1;
  double desired_speed = 1e4;  // on any road, before the factor
  double imperfection = 0.5;   // Krauss's sigma
  std::optional<double> minor_gap;
  std::string car_following;  // empty for the default
  double scale = 1;
  std::string id;
};

/// "all" gives every class, and an unknown name none.
Classes classes_named(const std::string& name);
std::optional<VehicleType> default_type(const std::string& class_name);

}  // namespace absim::sumo
