#include "io/sumo/vehicle_classes.h"

#include <algorithm>
#include <array>

namespace absim::sumo {
namespace {

constexpr auto kClasses = std::to_array<std::string_view>(
    {"ignoring",  "private",       "emergency", "authority", "army",      "vip",       "pedestrian",
     "passenger", "hov",           "taxi",      "bus",       "coach",     "delivery",  "truck",
     "trailer",   "motorcycle",    "moped",     "bicycle",   "evehicle",  "tram",      "rail_urban",
     "rail",      "rail_electric", "rail_fast", "ship",      "container", "cable_car", "subway",
     "aircraft",  "wheelchair",    "scooter",   "drone",     "custom1",   "custom2"});

// The defaults of SUMO, where they differ from those of a passenger car.
const std::map<std::string, VehicleType> kDefaults = {
    {"ignoring", {.factor_deviation = 0}},
    {"authority", {.factor_deviation = 0}},
    {"army", {.factor_deviation = 0}},
    {"taxi", {.factor_deviation = 0.05}},
    {"pedestrian", {0, 0.215, 0.25, 1.5, 2, 5, 37.58 / 3.6}},
    {"ship", {0, 17, 2.5, 0.1, 0.15, 1, 4.12}},
    {"bicycle", {0, 1.6, 0.5, 1.2, 3, 7, 50 / 3.6}},
    {"moped", {0, 2.1, 2.5, 1.1, 7, 10, 60 / 3.6}},
    {"motorcycle", {0, 2.2, 2.5, 6, 10, 10}},
    {"delivery", {0, 6.5, 2.5, 2.6, 4.5, 9, 200 / 3.6, 0.05}},
    {"emergency", {0, 6.5, 2.5, 2.6, 4.5, 9, 200 / 3.6, 0}},
    {"truck", {0, 7.1, 2.5, 1.3, 4, 7, 130 / 3.6, 0.05}},
    {"trailer", {0, 16.5, 2.5, 1.1, 4, 7, 130 / 3.6, 0.05}},
    {"bus", {0, 12, 2.5, 1.2, 4, 7, 100 / 3.6, 0}},
    {"coach", {0, 14, 2.5, 2, 4, 7, 100 / 3.6, 0.05}},
    {"tram", {0, 22, 2.5, 1, 3, 7, 80 / 3.6, 0}},
    {"rail_urban", {0, 109.5, 5, 1, 3, 7, 100 / 3.6, 0}},
    {"rail", {0, 135, 5, 0.25, 1.3, 5, 160 / 3.6, 0}},
    {"rail_electric", {0, 200, 5, 0.5, 1.3, 5, 220 / 3.6, 0}},
    {"rail_fast", {0, 200, 5, 0.5, 1.3, 5, 330 / 3.6, 0}},
};

}  // namespace

Classes classes_named(const std::string& name) {
  const auto* found = std::ranges::find(kClasses, name);
  if (found == kClasses.end()) return name == "all" ? kAllClasses : 0;
  return Classes{1} << (found - kClasses.begin());
}

std::optional<VehicleType> default_type(const std::string& class_name) {
  VehicleType type = kDefaults.contains(class_name) ? kDefaults.at(class_name) : VehicleType();
  type.classes = classes_named(class_name);
  if (class_name == "bicycle") type.desired_speed = 20 / 3.6;
  if (class_name == "pedestrian") type.desired_speed = 5 / 3.6;
  if (class_name.starts_with("rail") || class_name == "tram" || class_name == "ship")
    type.imperfection = 0;
  return type.classes == 0 ? std::nullopt : std::optional(type);
}

}  // namespace absim::sumo
