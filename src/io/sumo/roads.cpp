#include "io/sumo/roads.h"

#include <algorithm>
#include <filesystem>
#include <set>

#include "io/sumo/demand_reader.h"
#include "io/sumo/network_reader.h"
#include "io/sumo/street_grid.h"
#include "support/strings.h"

namespace absim::sumo {
namespace {

void read_configuration(const XmlFile& file, Request& request, Unmodelled& unmodelled) {
  const std::map<std::string, std::vector<std::string>*> lists = {
      {"net-file", &request.networks},
      {"route-files", &request.routes},
      {"additional-files", &request.additional}};
  const size_t before = request.networks.size();
  for (const pugi::xpath_node& option : file.root().select_nodes("*[@value] | */*[@value]")) {
    const auto list = lists.find(option.node().name());
    if (list == lists.end()) {
      ++unmodelled["other options of the configuration"];
      continue;
    }
    for (std::string name : words(attribute(option.node(), "value"), ",")) {
      std::ranges::replace(name, '\\', '/');
      list->second->push_back(std::filesystem::path(file.path()).parent_path() / name);
    }
  }
  if (request.networks.size() == before)
    throw file.error(file.root(), "this configuration names no <net-file>");
}

void count_signals(const Network& network, Unmodelled& unmodelled) {
  std::set<std::string> used;
  for (const Link& link : network.links) used.insert(link.signal);
  used.erase("");
  for (const std::string& id : used) {
    if (!network.signals.contains(id)) {
      ++unmodelled["rail signals and others without a plan"];
    } else if (!network.signals.at(id).is_fixed) {
      ++unmodelled["actuated signals, which keep fixed times"];
    }
  }
}

template <typename Named>
std::string names_of(const std::vector<Named>& items) {
  std::string text;
  for (const Named& item : items) text += item.id + "\n";
  return text;
}

}  // namespace

Roads load(Request request) {
  Roads roads;
  Network network;
  Unmodelled unmodelled;
  const size_t named = request.networks.size();
  for (size_t i = 0; i < request.networks.size(); ++i) {
    const XmlFile file(request.networks[i]);
    const bool is_configuration =
        i < named && lower_case(file.root().name()).ends_with("configuration");
    is_configuration ? read_configuration(file, request, unmodelled)
                     : read_network(file, network, unmodelled);
  }
  if (named == 0) network = street_grid(request.grid_size, request.grid_lanes, request.block);
  if (network.edges.empty()) throw bad_file(request.networks.back(), 0, "the network has no edges");
  network.sort_links();

  RandomStream random(request.seed);
  roads.files = request.additional;
  roads.files.insert(roads.files.end(), request.routes.begin(), request.routes.end());
  Demand demand = read_demand(roads.files, network, random, unmodelled);
  if (demand.trips.empty() && !request.routes.empty())
    throw bad_file(request.routes.back(), 0, "there is no vehicle, trip or flow to simulate");
  if (demand.trips.empty()) {
    demand = draw_demand(network, request.trips, request.trips_per_second, random);
    demand.complete(network);
  }
  roads.files.insert(roads.files.end(), request.networks.begin(), request.networks.end());
  roads.tables = make_tables(network, demand, request.seconds);
  roads.names = {{"edges", names_of(network.edges)}, {"vehicles", names_of(demand.trips)}};

  count_signals(network, unmodelled);
  std::vector<std::string> parts;
  for (const auto& [what, count] : unmodelled)
    parts.push_back(fmt::format("{} {}", with_commas(count), what));
  if (!parts.empty())
    roads.warning =
        "absim: warning: the road files hold what absim does not model: " + join(parts, "; ");
  return roads;
}

}  // namespace absim::sumo
