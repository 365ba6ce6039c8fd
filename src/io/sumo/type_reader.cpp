#include "io/sumo/type_reader.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "support/strings.h"

namespace absim::sumo {
namespace {

void read_following(const Element& element, VehicleType& type) {
  type.acceleration = element.positive("accel", type.acceleration);
  type.deceleration = element.positive("decel", type.deceleration);
  type.emergency = std::max(element.positive("emergencyDecel", type.emergency), type.deceleration);
  type.headway = element.positive("tau", type.headway);
  type.imperfection = std::clamp(element.number("sigma", type.imperfection), 0.0, 1.0);
}

/// Either a mean, or "normc(mean, deviation, least, greatest)".
void read_speed_factor(const Element& element, VehicleType& type) {
  std::vector<std::string> factor = words(element["speedFactor"], "(,)");
  if (!factor.empty() && factor[0].starts_with("norm")) factor.erase(factor.begin());
  const std::array targets = {&type.factor, &type.factor_deviation, &type.least_factor,
                              &type.greatest_factor};
  for (size_t i = 0; i < std::min(factor.size(), targets.size()); ++i)
    *targets[i] = parse_real(factor[i]).value_or(NAN);
  if (!std::ranges::all_of(targets, [](const double* x) { return *x >= 0 && *x < 1e3; }))
    throw element.error("'speedFactor' is a number, or normc(mean, deviation, least, greatest)");
  type.factor_deviation = element.number("speedDev", type.factor_deviation);
  if (factor.size() < targets.size()) {
    type.least_factor = std::min(type.least_factor, type.factor);
    type.greatest_factor = std::max(type.greatest_factor, type.factor);
  }
  type.least_factor = std::max(type.least_factor, 0.01);
}

}  // namespace

std::optional<VehicleType> default_type(const std::string& class_name,
                                        const Configuration& configuration) {
  std::optional<VehicleType> type = default_type(class_name);
  if (!type) return type;
  type->factor_deviation = configuration.speed_deviation.value_or(type->factor_deviation);
  type->car_following = configuration.car_following;
  return type;
}

VehicleType read_type(const Element& element, const Configuration& configuration,
                      Unmodelled& unmodelled) {
  const std::optional<VehicleType> known =
      default_type(element.has("vClass") ? element["vClass"] : "passenger", configuration);
  if (!known) throw element.error("there is no vehicle class {}", excerpt(element["vClass"]));
  VehicleType type = *known;
  type.id = element.text("id");
  type.length = element.positive("length", type.length);
  type.gap = std::max(element.number("minGap", type.gap), 0.1);
  type.top_speed = element.positive("maxSpeed", type.top_speed);
  // Where a class has a desired speed, SUMO takes a type's maxSpeed for that too.
  if (element.has("maxSpeed") && type.desired_speed < known->top_speed)
    type.desired_speed = std::exchange(type.top_speed, std::max(type.top_speed, known->top_speed));
  type.desired_speed = element.positive("desiredMaxSpeed", type.desired_speed);
  type.scale = std::max(element.number("scale", 1), 0.0);
  if (element.has("jmTimegapMinor"))
    type.minor_gap = std::max(element.number("jmTimegapMinor"), 0.0);
  if (element.has("carFollowModel")) type.car_following = element["carFollowModel"];
  read_speed_factor(element, type);
  read_following(element, type);

  constexpr std::string_view kNested = "carFollowing-";
  for (const Element& child : element.children()) {
    if (!child.name().starts_with(kNested)) continue;
    type.car_following = child.name().substr(kNested.size());
    read_following(child, type);
  }
  if (!type.car_following.empty() && type.car_following != "IDM" && type.car_following != "Krauss")
    ++unmodelled[fmt::format("types with the car-following model {}", excerpt(type.car_following))];
  return type;
}

}  // namespace absim::sumo
