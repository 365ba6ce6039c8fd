#include "io/sumo/roads.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "io/sumo/demand_reader.h"
#include "io/sumo/first_release.h"
#include "io/sumo/network_reader.h"
#include "io/sumo/routing.h"
#include "io/sumo/street_grid.h"
#include "io/sumo/vocabulary.h"
#include "support/strings.h"

namespace absim::sumo {
namespace {

constexpr double kUsualStep = 0.25;

/// A configuration among the networks adds its files to the others.
Network read_networks(const Request& request, Configuration& configuration,
                      std::deque<XmlFile>& files, Unmodelled& unmodelled) {
  if (request.networks.empty())
    return street_grid(request.grid_size, request.grid_lanes, request.block);
  Network network;
  for (size_t i = 0; i < configuration.networks.size(); ++i) {
    const XmlFile& file = files.emplace_back(configuration.networks[i]);
    if (request.is_of_first_release) cut_down_to_first_release(file);
    if (i < request.networks.size() && is_configuration(file)) {
      configuration.read(file, unmodelled);
    } else {
      read_network(file, network, unmodelled);
      count_unknown(file.root(), unmodelled);
    }
  }
  if (network.edges.empty())
    throw bad_file(configuration.networks.back(), 0, "the network has no edges");
  return network;
}

void count_signals_without_programs(const Network& network, Unmodelled& unmodelled) {
  std::set<std::string> missing;
  for (const Link& link : network.links) {
    if (!link.signal.empty() && !network.signals.contains(link.signal)) missing.insert(link.signal);
  }
  if (!missing.empty())
    unmodelled["rail crossings and other signals without a plan"] = std::ssize(missing);
}

void add_run_table(ir::NamedTable& run, const Configuration& configuration, const Demand& demand,
                   const Clock& clock, RandomStream& random) {
  constexpr double kNever = 1e18;
  run.put("step", clock.step);
  run.put("begin", clock.begin);
  run.put("start", clock.start);
  run.put("end", configuration.end.value_or(kNever));
  run.put("last_departure", demand.trips.back().depart);
  run.put("teleport_after",
          configuration.time_to_teleport > 0 ? configuration.time_to_teleport : kNever);
  run.put("longest_delay",
          configuration.max_depart_delay >= 0 ? configuration.max_depart_delay : kNever);
  run.put("interval", demand.edge_period.value_or(300));
  run.put("salt", configuration.seed ? random.uniform() : 0);
}

std::string warning_about(const Unmodelled& unmodelled) {
  std::vector<std::string> parts;
  for (const auto& [what, count] : unmodelled)
    parts.push_back(fmt::format("{} {}", with_commas(count), what));
  return parts.empty() ? ""
                       : "absim: warning: the road files hold what absim does not model: " +
                             join(parts, "; ");
}

}  // namespace

Roads load(const Request& request) {
  Configuration configuration{request.networks, request.routes, request.additional};
  configuration.minor_penalty = request.minor_penalty;
  configuration.route_choices = request.route_choices;
  configuration.is_of_first_release = request.is_of_first_release;
  std::deque<XmlFile> files;
  Unmodelled unmodelled;
  Network network = read_networks(request, configuration, files, unmodelled);
  network.sort_links();
  const bool has_configuration = configuration.networks.size() > request.networks.size();

  RandomStream random(request.seed + 0x9e3779b97f4a7c15 * configuration.seed.value_or(0),
                      !request.is_of_first_release);
  Demand demand = read_demand(configuration, files, network, random, unmodelled);
  const bool is_drawn = configuration.routes.empty() && !demand.has_travellers &&
                        (!has_configuration || request.is_of_first_release);
  if (is_drawn) {
    configuration.route_choices = 1;
    Demand drawn =
        draw_demand(network, request.trips, request.trips_per_second, configuration.begin, random);
    std::tie(demand.types, demand.routes, demand.trips) =
        std::tuple(std::move(drawn.types), std::move(drawn.routes), std::move(drawn.trips));
  }
  complete_routes(demand, network, configuration, request.ranks, unmodelled);
  if (demand.trips.empty())
    throw bad_file(files.back().path(), 0, "there is no vehicle, trip or flow to simulate{}",
                   has_configuration ? " between the configuration's begin and end" : "");
  std::ranges::stable_sort(demand.trips, {}, &Trip::depart);
  count_signals_without_programs(network, unmodelled);
  if (configuration.has_signals_off) network.signals.clear();

  const double step =
      request.seconds > 0 ? request.seconds : configuration.step_length.value_or(kUsualStep);
  const Clock clock{configuration.begin, std::floor(demand.trips.front().depart / step) * step,
                    step};
  Roads roads{RoadTables(network), {}, warning_about(unmodelled)};
  const Conflicts conflicts = find_conflicts(network);
  if (!request.is_of_first_release) fit_links_to(conflicts, network);
  add_lane_tables(roads.tables, network, conflicts);
  add_signal_tables(roads.tables, network, clock);
  add_trip_tables(roads.tables, network, demand, clock);
  add_run_table(roads.tables["run"], configuration, demand, clock, random);
  for (const XmlFile& file : files) roads.files.push_back(file.path());
  // Checkpoints know the files in this order: those of the demand, and then the networks.
  std::rotate(roads.files.begin(), roads.files.begin() + std::ssize(configuration.networks),
              roads.files.end());
  return roads;
}

}  // namespace absim::sumo
