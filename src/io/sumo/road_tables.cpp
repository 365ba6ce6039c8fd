#include "io/sumo/road_tables.h"

#include <algorithm>
#include <cmath>

#include "io/sumo/lane_plan.h"
#include "support/strings.h"

namespace absim::sumo {
namespace {

constexpr double kUpstream = 50;  // metres in which to look for vehicles that approach
constexpr size_t kMostFeeders = 32;

enum Light { kRed, kYellow, kGiveWay, kGreen };

Light light_of(char state) {
  if (state == 'G' || state == 'O') return kGreen;
  if (state == 'y' || state == 'Y') return kYellow;
  return state == 'g' || state == 'o' || state == 's' ? kGiveWay : kRed;
}

/// The table "lanes" has three kinds of row. First come the lanes. Then come the links, each of
/// which is one way across a junction. Last comes a depot for each edge, where vehicles wait to
/// enter.
class SheetMaker {
 public:
  SheetMaker(const Network& network, const Demand& demand, double seconds)
      : network_(network),
        demand_(demand),
        seconds_(seconds),
        lanes_(static_cast<int>(network.lanes.size())),
        depots_(lanes_ + static_cast<int>(network.links.size())),
        entries_(lanes_) {
    for (int link = 0; link < std::ssize(network.links); ++link)
      entries_[network.links[link].to].push_back(lanes_ + link);
    tables_.loads.resize(depots_ + network.edges.size());
  }

  RoadTables make() {
    // No table may be empty, so those that could be start with a row that nothing points to.
    add_phase(0, kGreen);
    add_feeder(0, 0, 0);
    table("others").put("lane", 0);
    for (int row = 0; row < std::ssize(tables_.loads); ++row) add_lane(row);
    for (const Route& route : demand_.routes) add_ways(route);
    for (const VehicleType& type : demand_.types) add_kind(type);
    for (const Trip& trip : demand_.trips) add_trip(trip);
    for (const Edge& edge : network_.edges) add_edge(edge);
    tables_.links = ir::make_graph(static_cast<int32_t>(tables_.loads.size()), std::move(edges_));
    return std::move(tables_);
  }

 private:
  ir::NamedTable& table(const std::string& name) { return tables_.tables[name]; }
  const Link* link_at(int row) const {
    return row >= lanes_ && row < depots_ ? &network_.links[row - lanes_] : nullptr;
  }
  const Track& track_at(int row) const {
    return row < lanes_ ? static_cast<const Track&>(network_.lanes[row]) : *link_at(row);
  }

  /// Notes in "lanes" which rows of another table `add` makes.
  void list(const std::string& name, const std::string& other, const std::function<void()>& add) {
    table("lanes").put("first_" + name, table(other).rows());
    add();
    table("lanes").put("end_" + name, table(other).rows());
  }

  void add_lane(int row) {
    const bool is_depot = row >= depots_;
    const Link* link = link_at(row);
    const int edge =
        is_depot ? row - depots_ : network_.lanes[link != nullptr ? link->from : row].edge;
    const int first_lane = network_.edges[edge].first_lane;
    const Track& track = track_at(is_depot ? first_lane : row);
    ir::NamedTable& lanes = table("lanes");
    lanes.put("length", track.length);
    lanes.put("speed", track.speed);
    lanes.put("edge", edge);
    lanes.put("depot", depots_ + edge);
    lanes.put("is_link", link != nullptr);
    lanes.put("to", link != nullptr ? link->to : -1);
    lanes.put("wait", link != nullptr ? link->wait : 0);
    lanes.put("is_minor", link != nullptr && link->is_minor);
    lanes.put("has_stop_sign", link != nullptr && link->has_stop_sign);
    lanes.put("has_right", row < lanes_ && row > first_lane);
    lanes.put("has_left", row < lanes_ && row + 1 < first_lane + network_.edges[edge].lanes);
    lanes.put("first_exit", row < lanes_ ? lanes_ + network_.lanes[row].first_link : 0);
    lanes.put("end_exit", row < lanes_
                              ? lanes_ + network_.lanes[row].first_link + network_.lanes[row].links
                              : 0);
    const auto add_others = [&](const std::vector<int>& others, int shift) {
      for (const int other : others) {
        if (shift + other == row) continue;
        table("others").put("lane", shift + other);
        edges_.push_back({row, shift + other});
      }
    };
    list("foe", "others",
         [&] { add_others(link != nullptr ? link->foes : std::vector<int>(), lanes_); });
    list("merge", "others",
         [&] { add_others(link != nullptr ? entries_[link->to] : std::vector<int>(), 0); });
    list("feeder", "feeders", [&] {
      if (!is_depot) add_feeders(row);
    });
    list("phase", "phases", [&] { add_phases(link); });
    list("point", "points",
         [&] { add_points(row, is_depot ? Track{.shape = {track.shape.front()}} : track); });
    edges_.push_back({row, link != nullptr ? link->from : first_lane});
    if (link != nullptr) edges_.push_back({row, link->to});
  }

  void add_feeder(int lane, int link, double distance) {
    table("feeders").put("lane", lane);
    table("feeders").put("link", link);
    table("feeders").put("distance", distance);
  }

  void add_feeders(int row) {
    std::vector<std::pair<int, double>> found = {{row, 0}};
    for (size_t i = 0; i < std::min(found.size(), kMostFeeders); ++i) {
      const auto [after, distance] = found[i];
      if (distance >= kUpstream) continue;
      for (const int before :
           after < lanes_ ? entries_[after] : std::vector{link_at(after)->from}) {
        found.emplace_back(before, distance + track_at(before).length);
        add_feeder(before, std::max(before, after), found.back().second);
      }
    }
  }

  void add_phase(double until, Light light) {
    table("phases").put("until", until);
    table("phases").put("light", int{light});
  }

  void add_phases(const Link* link) {
    const auto signal =
        link == nullptr ? network_.signals.end() : network_.signals.find(link->signal);
    double until = 0;
    for (size_t i = 0; signal != network_.signals.end() && i < signal->second.phases.size(); ++i) {
      const std::vector<Signal::Phase>& phases = signal->second.phases;
      if (link->signal_index >= std::ssize(phases[i].states)) {
        throw bad_input("the plan of the signal {} has no state for its link {}",
                        excerpt(link->signal), link->signal_index);
      }
      const auto light = [&](size_t phase) {
        return light_of(phases[phase].states[link->signal_index]);
      };
      until += phases[i].seconds;
      if (i + 1 == phases.size() || light(i + 1) != light(i)) add_phase(until, light(i));
    }
    table("lanes").put("cycle", until);
    table("lanes").put("shift", until > 0 ? signal->second.offset : 0);
  }

  // A lane's length need not be that of its shape.
  void add_points(int row, const Track& track) {
    std::vector<double> along = {0};
    for (size_t i = 1; i < track.shape.size(); ++i) {
      const double dx = track.shape[i].x - track.shape[i - 1].x;
      const double dy = track.shape[i].y - track.shape[i - 1].y;
      along.push_back(along.back() + std::sqrt(dx * dx + dy * dy));
    }
    for (size_t i = 0; i < along.size(); ++i) {
      table("points").put("lane", row);
      table("points").put("offset", along[i] * track.length / std::max(along.back(), 1e-9));
      table("points").put("at.x", track.shape[i].x);
      table("points").put("at.y", track.shape[i].y);
    }
  }

  void add_ways(const Route& route) {
    ir::NamedTable& ways = table("ways");
    const int first = ways.rows();
    const std::vector<Way>& plan = plans_.emplace_back(plan_lanes(network_, route));
    first_ways_.push_back(first);
    for (const Way& way : plan) {
      ways.put("lane", way.lane);
      ways.put("is_open", way.is_open);
      ways.put("link", way.link < 0 ? -1 : lanes_ + way.link);
      ways.put("next", way.next < 0 ? -1 : first + way.next);
      ways.put("skip", way.skip < 0 ? -1 : first + way.skip);
      ways.put("change", way.change);
      ways.put("range", way.range);
    }
  }

  void add_kind(const VehicleType& type) {
    ir::NamedTable& kinds = table("kinds");
    kinds.put("gap", type.gap);
    kinds.put("acceleration", type.acceleration);
    kinds.put("deceleration", type.deceleration);
    kinds.put("emergency", type.emergency);
    kinds.put("top_speed", type.top_speed);
    kinds.put("headway", type.headway);
  }

  void add_trip(const Trip& trip) {
    const Route& route = demand_.routes[trip.route];
    const std::vector<Way>& plan = plans_[trip.route];
    const VehicleType& type = demand_.types[trip.type];
    const Edge& origin = network_.edges[route.edges.front()];
    const bool is_named =
        trip.depart_lane >= 0 && trip.depart_lane < origin.lanes && plan[trip.depart_lane].is_open;
    const int lane =
        is_named ? trip.depart_lane
                 : static_cast<int>(std::ranges::find_if(plan, &Way::is_open) - plan.begin());
    const auto offset_on = [&](const Way& way, double offset) {
      const double length = network_.lanes[way.lane].length;
      return std::clamp(offset < 0 ? length + offset : offset, 0.0, length - 0.05);
    };
    const double begin = std::floor(demand_.trips.front().depart / seconds_) * seconds_;
    const double timestep = std::ceil((trip.depart - begin) / seconds_);
    if (timestep > 1e9)
      throw bad_input("the vehicle {} departs too long after the first", excerpt(trip.id));

    ir::NamedTable& vehicles = table("vehicles");
    vehicles.put("pos.x", static_cast<double>(depots_ + route.edges.front()));
    vehicles.put("pos.y", trip.depart - begin);
    vehicles.put("timestep", static_cast<int>(timestep));
    vehicles.put("kind", trip.type);
    vehicles.put("length", type.length);
    vehicles.put("factor", trip.factor);
    vehicles.put("way", first_ways_[trip.route] + lane);
    ir::NamedTable& trips = table("trips");
    trips.put("depart", trip.depart);
    trips.put("lanes", trip.depart_lane == Trip::kBestLane ? origin.lanes - lane : 1);
    trips.put("depart_offset",
              offset_on(plan[lane], trip.depart_offset.value_or(type.length + 0.1)));
    trips.put("depart_speed", std::min(trip.depart_speed, type.top_speed));
    trips.put("arrival_offset", offset_on(plan.back(), trip.arrival_offset.value_or(INFINITY)));

    tables_.loads[depots_ + route.edges.front()] += 1;
    for (const Way& way : plan) {
      const Lane& used = network_.lanes[way.lane];
      tables_.loads[way.lane] +=
          static_cast<int64_t>(1 + used.length / used.speed / network_.edges[used.edge].lanes);
      if (way.link >= 0) tables_.loads[lanes_ + way.link] += 1;
    }
  }

  void add_edge(const Edge& edge) {
    ir::NamedTable& edges = table("edges");
    edges.put("pos.x", static_cast<double>(edge.first_lane));
    edges.put("pos.y", 0.0);
    edges.put("lanes", edge.lanes);
  }

  const Network& network_;
  const Demand& demand_;
  double seconds_;
  int lanes_;                              // the row of the first link
  int depots_;                             // and of the first depot
  std::vector<std::vector<int>> entries_;  // the rows of the links into each lane
  std::vector<std::vector<Way>> plans_;    // by route
  std::vector<int> first_ways_;
  std::vector<ir::Edge> edges_;
  RoadTables tables_;
};

}  // namespace

RoadTables make_tables(const Network& network, const Demand& demand, double seconds) {
  return SheetMaker(network, demand, seconds).make();
}

}  // namespace absim::sumo
