#include "io/sumo/first_release.h"

#include <algorithm>
#include <utility>

#include "io/sumo/configuration.h"
#include "support/strings.h"

namespace absim::sumo {
namespace {

constexpr std::string_view kOfTravellers =
    "id type route from to via depart begin end number period perHour vehsPerHour probability "
    "departLane departPos departSpeed arrivalPos speedFactor";

/// The elements that were read, with their attributes.
const std::map<std::string_view, std::string_view> kRead = {
    {"edge", "id function"},
    {"lane", "id length speed allow disallow shape"},
    {"connection", "from to fromLane toLane via state tl linkIndex"},
    {"junction", "id intLanes incLanes"},
    {"request", "index response"},
    {"tlLogic", "id offset"},
    {"phase", "duration state"},
    {"vType",
     "id vClass length minGap accel decel emergencyDecel maxSpeed tau speedFactor speedDev "
     "probability"},
    {"vTypeDistribution", "id vTypes probabilities"},
    {"route", "id edges refId probability"},
    {"routeDistribution", "id routes probabilities"},
    {"interval", "begin end"},
    {"vehicle", kOfTravellers},
    {"trip", kOfTravellers},
    {"flow", kOfTravellers}};

/// Each of these was a number, or else a word. All words meant the same, save 'first'.
const std::map<std::string_view, const char*> kMeaningOfWords = {
    {"departLane", "best"}, {"departPos", "base"}, {"departSpeed", "max"}, {"arrivalPos", "max"}};

void cut_down_attributes(const Element& element) {
  const std::vector<std::string> read = words(kRead.at(element.name()));
  pugi::xml_node node = element.node;
  for (pugi::xml_attribute next = node.first_attribute(); !next.empty();) {
    pugi::xml_attribute attribute = std::exchange(next, next.next_attribute());
    const std::string value = element[attribute.name()];
    if (std::ranges::count(read, attribute.name()) == 0) {
      node.remove_attribute(attribute);
    } else if (kMeaningOfWords.contains(attribute.name()) && !value.empty() && value != "first" &&
               !parse_real(value)) {
      attribute.set_value(kMeaningOfWords.at(attribute.name()));
    }
  }
  // An all-way stop was a plain one.
  if (element.is("connection") && element["state"] == "w") node.attribute("state").set_value("s");
  // A trip that began and ended on one edge never left it.
  const bool has_only_ends =
      element.has("from") && !element.has("via") && element.children().empty();
  if (!element.is("connection") && has_only_ends && element["from"] == element["to"])
    node.append_child("route").append_attribute("edges").set_value(element["from"].c_str());
}

void cut_down_children(const Element& parent) {
  for (const Element& child : parent.children()) {
    if (!kRead.contains(child.name())) {
      pugi::xml_node(parent.node).remove_child(child.node);
      continue;
    }
    cut_down_children(child);
    cut_down_attributes(child);
  }
}

void cut_down_options(const Element& group) {
  for (const Element& option : group.children()) {
    if (!option.children().empty()) {
      cut_down_options(option);
    } else if (!option.is("net-file") && !option.is("route-files") &&
               !option.is("additional-files")) {
      pugi::xml_node(group.node).remove_child(option.node);
    }
  }
}

}  // namespace

void cut_down_to_first_release(const XmlFile& file) {
  is_configuration(file) ? cut_down_options(file.root()) : cut_down_children(file.root());
}

}  // namespace absim::sumo
