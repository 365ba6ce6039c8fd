// The tables of the demand: kinds, ways, choices, stops, trips, vehicles and loops.
#include <algorithm>
#include <cmath>
#include <functional>

#include "io/sumo/lane_plan.h"
#include "io/sumo/road_tables.h"
#include "support/strings.h"

namespace absim::sumo {
namespace {

/// Adds a value for each item, and looks the column up only once.
template <typename Item, typename Projection>
void put_each(ir::NamedTable& table, std::string_view name, const std::vector<Item>& items,
              Projection value_of) {
  using Value = std::remove_cvref_t<std::invoke_result_t<Projection, const Item&>>;
  if constexpr (std::is_floating_point_v<Value>) {
    ir::Column& values = table.column(name, ir::Scalar::Float64);
    for (const Item& item : items) values.push(ir::Cell::of_real(std::invoke(value_of, item)));
  } else {
    ir::Column& values =
        table.column(name, std::is_same_v<Value, bool> ? ir::Scalar::Bool : ir::Scalar::Int);
    for (const Item& item : items) values.push({static_cast<int>(std::invoke(value_of, item))});
  }
}

class TripTables {
 public:
  TripTables(RoadTables& tables, const Network& network, const Demand& demand, const Clock& clock)
      : tables_(tables), network_(network), demand_(demand), clock_(clock) {}

  void add() {
    add_stop({}, 0, 0);
    std::vector<int64_t> users(demand_.routes.size());
    for (const Trip& trip : demand_.trips) ++users[trip.route];
    for (size_t route = 0; route < users.size(); ++route)
      add_route(demand_.routes[route], users[route]);
    for (const VehicleType& type : demand_.types) add_kind(type);
    for (const Trip& trip : demand_.trips) add_trip(trip);
    for (const char* name : {"pos.x", "pos.y"}) tables_["loops"].column(name, ir::Scalar::Float64);
    for (int loop = 0; loop < std::ssize(demand_.loops); ++loop) add_loop(loop);
  }

 private:
  /// Of a route's first choice.
  struct Planned {
    int first_choice = 0;
    int first_way = 0;
    std::vector<bool> open_lanes;  // of its first edge
    int last_lane = 0;
  };

  void add_route(const Route& route, int64_t users) {
    Planned& planned =
        planned_.emplace_back(Planned{tables_["choices"].rows(), tables_["ways"].rows()});
    for (size_t choice = 0; choice < route.choices.size(); ++choice) {
      const Edges& edges = route.choices[choice];
      tables_["choices"].put("way", tables_["ways"].rows());
      tables_["choices"].put("in_junctions", route.seconds_in_junctions[choice]);
      const std::vector<Way> plan = plan_lanes(network_, edges, route.classes);
      add_ways(plan, route.classes);
      if (choice > 0) continue;
      for (int lane = 0; lane < network_.edges[edges[0]].lanes; ++lane)
        planned.open_lanes.push_back(plan[lane].is_open);
      planned.last_lane = plan.back().lane;
      add_loads(plan, users);
    }
  }

  void add_ways(const std::vector<Way>& plan, Classes classes) {
    ir::NamedTable& ways = tables_["ways"];
    const int first = ways.rows();
    const auto row = [](int base, int number) { return number < 0 ? -1 : base + number; };
    put_each(ways, "lane", plan, &Way::lane);
    put_each(ways, "is_open", plan, &Way::is_open);
    put_each(ways, "may_go_left", plan, &Way::may_go_left);
    put_each(ways, "may_go_right", plan, &Way::may_go_right);
    put_each(ways, "link", plan, [&](const Way& way) { return row(tables_.first_link, way.link); });
    put_each(ways, "next", plan, [&](const Way& way) { return row(first, way.next); });
    put_each(ways, "skip", plan, [&](const Way& way) { return row(first, way.skip); });
    put_each(ways, "change", plan, &Way::change);
    put_each(ways, "range", plan, &Way::range);
    put_each(ways, "speed", plan,
             [&](const Way& way) { return network_.lanes[way.lane].speed_for(classes); });
  }

  void add_loads(const std::vector<Way>& plan, int64_t users) {
    tables_.loads[tables_.first_depot + network_.lanes[plan[0].lane].edge] += users;
    for (const Way& way : plan) {
      const Lane& lane = network_.lanes[way.lane];
      tables_.loads[way.lane] +=
          users *
          static_cast<int64_t>(1 + lane.length / lane.speed / network_.edges[lane.edge].lanes);
      if (way.link >= 0) tables_.loads[tables_.first_link + way.link] += users;
    }
  }

  void add_kind(const VehicleType& type) {
    ir::NamedTable& kinds = tables_["kinds"];
    kinds.put("gap", type.gap);
    kinds.put("acceleration", type.acceleration);
    kinds.put("deceleration", type.deceleration);
    kinds.put("emergency", type.emergency);
    kinds.put("top_speed", std::min(type.top_speed, type.desired_speed));
    kinds.put("greatest_speed", type.top_speed);
    kinds.put("desired_speed", type.desired_speed);
    kinds.put("headway", type.headway);
    kinds.put("imperfection", type.imperfection);
    kinds.put("minor_gap", type.minor_gap.value_or(-1));
    kinds.put("closing", 1 / (2 * std::sqrt(type.acceleration * type.deceleration)));
    kinds.put("names_krauss", type.car_following.starts_with("Krauss"));
    kinds.put("names_idm", type.car_following.find("IDM") != std::string::npos);
    tables_.names["kinds"] += type.id + "\n";
  }

  void add_stop(const Stop& stop, int way, double shift) {
    ir::NamedTable& stops = tables_["stops"];
    stops.put("way", way);
    stops.put("offset", stop.offset);
    stops.put("seconds", stop.seconds);
    stops.put("until", stop.until ? *stop.until + shift : -1e9);
  }

  void add_stops(const Trip& trip) {
    const Route& route = demand_.routes[trip.route];
    for (const Stop& stop : route.stops) {
      int way = planned_[trip.route].first_way + stop.lane -
                network_.edges[network_.lanes[stop.lane].edge].first_lane;
      for (int leg = 0; leg < stop.leg; ++leg) way += network_.edges[route.choices[0][leg]].lanes;
      add_stop(stop, way, trip.timetable_shift);
    }
  }

  double offset_on(int lane, std::optional<double> share, double offset) const {
    const double length = network_.lanes[lane].length;
    if (share) offset = *share * length;
    return std::clamp(offset < 0 ? length + offset : offset, 0.0, length - 0.05);
  }

  void add_trip(const Trip& trip) {
    const Route& route = demand_.routes[trip.route];
    const Planned& planned = planned_[trip.route];
    const VehicleType& type = demand_.types[trip.type];
    const int edge = route.choices[0][0];
    const bool is_named = trip.depart_lane >= 0 &&
                          trip.depart_lane < std::ssize(planned.open_lanes) &&
                          planned.open_lanes[trip.depart_lane];
    const int lane = is_named ? trip.depart_lane
                              : static_cast<int>(std::find(planned.open_lanes.begin(),
                                                           planned.open_lanes.end(), true) -
                                                 planned.open_lanes.begin());
    const double timestep = std::ceil((trip.depart - clock_.start) / clock_.step - 1e-6);
    if (timestep > 1e9)
      throw bad_input("the vehicle {} departs too long after the first", excerpt(trip.id));

    ir::NamedTable& vehicles = tables_["vehicles"];
    vehicles.put("pos.x", static_cast<double>(tables_.first_depot + edge));
    vehicles.put("pos.y", trip.depart - clock_.start);
    vehicles.put("timestep", static_cast<int>(timestep));
    vehicles.put("kind", trip.type);
    vehicles.put("length", type.length);
    vehicles.put("factor", trip.factor);
    vehicles.put("way", planned.first_way + lane);
    vehicles.put("stop", route.stops.empty() ? 0 : tables_["stops"].rows());
    tables_.names["vehicles"] += trip.id + "\n";

    ir::NamedTable& trips = tables_["trips"];
    trips.put("depart", trip.depart);
    trips.put("lanes",
              trip.lane_rule == Trip::LaneRule::Given ? 1 : network_.edges[edge].lanes - lane);
    trips.put("takes_any_lane", trip.lane_rule == Trip::LaneRule::Free);
    trips.put("depart_offset", offset_on(network_.edges[edge].first_lane + lane, trip.depart_share,
                                         trip.depart_offset.value_or(type.length + 0.1)));
    trips.put("depart_speed", std::min(trip.depart_speed, type.top_speed));
    trips.put("may_depart_slower", trip.may_depart_slower);
    trips.put("arrival_offset", offset_on(planned.last_lane, trip.arrival_share,
                                          trip.arrival_offset.value_or(INFINITY)));
    trips.put("first_choice", planned.first_choice);
    trips.put("end_choice", planned.first_choice + static_cast<int>(route.choices.size()));
    tables_.list("trips", "stop", "stops", [&] { add_stops(trip); });
  }

  void add_loop(int number) {
    const InductionLoop& loop = demand_.loops[number];
    ir::NamedTable& loops = tables_["loops"];
    loops.put("number", number);
    loops.put("pos.x", static_cast<double>(loop.lane));
    loops.put("pos.y", loop.offset);
    loops.put("period", loop.period);
    tables_.names["loops"] += loop.id + "\n";
  }

  RoadTables& tables_;
  const Network& network_;
  const Demand& demand_;
  Clock clock_;
  std::vector<Planned> planned_;  // by route
};

}  // namespace

void add_trip_tables(RoadTables& tables, const Network& network, const Demand& demand,
                     const Clock& clock) {
  TripTables(tables, network, demand, clock).add();
}

}  // namespace absim::sumo
