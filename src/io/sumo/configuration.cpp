#include "io/sumo/configuration.h"

#include "io/sumo/vocabulary.h"
#include "support/strings.h"

namespace absim::sumo {
namespace {

const std::map<std::string, std::string, std::less<>> kSynonyms = {
    {"n", "net-file"},
    {"net", "net-file"},
    {"r", "route-files"},
    {"routes", "route-files"},
    {"a", "additional-files"},
    {"additional", "additional-files"},
    {"b", "begin"},
    {"e", "end"},
    {"s", "route-steps"},
    {"srand", "seed"},
    {"carfollow.model", "default.carfollowmodel"},
    {"routing-threads", "device.rerouting.threads"},
    {"v", "verbose"},
    {"W", "no-warnings"},
    {"X", "xml-validation"},
    {"l", "log"},
    {"log-file", "log"},
    {"t", "duration-log.statistics"},
    {"g", "gui-settings-file"},
    {"S", "start"},
    {"Q", "quit-on-end"},
    {"d", "delay"},
    {"H", "human-readable-time"}};

void set_option(Configuration& to, const std::string& name, const Element& option,
                const char* value) {
  const auto add_files = [&](std::vector<std::string>& paths) {
    for (const std::string& file : words(option[value], ","))
      paths.push_back(option.file->path_of(file));
  };
  if (name == "net-file") add_files(to.networks);
  if (name == "route-files") add_files(to.routes);
  if (name == "additional-files") add_files(to.additional);
  if (name == "begin") to.begin = option.time(value);
  if (name == "end" && option.time(value) >= 0) to.end = option.time(value);
  if (name == "step-length") to.step_length = option.positive(value);
  if (name == "step-length" && (to.step_length > 1 || to.step_length < 0.001))
    throw option.error("the step-length must be from 0.001 to 1 s");
  if (name == "scale") to.scale = std::max(option.number(value), 0.0);
  if (name == "scale-suffix") to.scale_suffix = option[value];
  if (name == "seed") to.seed = static_cast<int64_t>(option.node.attribute(value).as_llong());
  if (name == "time-to-teleport") to.time_to_teleport = option.time(value);
  if (name == "max-depart-delay") to.max_depart_delay = option.time(value);
  if (name == "random-depart-offset") to.random_depart_offset = std::max(option.time(value), 0.0);
  if (name == "weights.minor-penalty") to.minor_penalty = std::max(option.number(value), 0.0);
  if (name == "default.carfollowmodel") to.car_following = option[value];
  if (name == "default.speeddev" && option.number(value) >= 0)
    to.speed_deviation = option.number(value);
  if (name == "ignore-route-errors") to.ignores_route_errors = option.flag(value);
  if (name == "tls.all-off") to.has_signals_off = option.flag(value);
}

}  // namespace

bool is_configuration(const XmlFile& file) {
  return lower_case(file.root().name()).ends_with("configuration");
}

void Configuration::read(const XmlFile& file, Unmodelled& unmodelled) {
  const size_t before = networks.size();
  for (const pugi::xpath_node& found : file.root().node.select_nodes(".//*[@value or @v]")) {
    const Element option{&file, found.node()};
    const auto synonym = kSynonyms.find(option.name());
    const std::string name(synonym == kSynonyms.end() ? option.name() : synonym->second);
    if (!is_known_option(name)) ++unmodelled["option " + name];
    const char* value = option.has("v") ? "v" : "value";
    if (option.has(value)) set_option(*this, name, option, value);
  }
  if (networks.size() == before) throw file.root().error("this configuration names no <net-file>");
  if (end && *end <= begin) throw file.root().error("the <end> must come after the <begin>");
}

}  // namespace absim::sumo
