// The tables of the network: lanes, with the others, conflicts, feeders and points that they list,
// and edges.
#include <algorithm>

#include "io/sumo/road_tables.h"

namespace absim::sumo {
namespace {

constexpr double kUpstream = 50;  // metres in which to look for vehicles that approach
constexpr size_t kMostFeeders = 32;

class LaneTables {
 public:
  LaneTables(RoadTables& tables, const Network& network, const Conflicts& conflicts)
      : tables_(tables), network_(network), conflicts_(conflicts), entries_(tables.first_link) {
    for (int link = 0; link < std::ssize(network.links); ++link)
      entries_[network.links[link].to].push_back(tables.first_link + link);
  }

  void add() {
    add_feeder(0, 0, 0);
    add_conflict({});
    tables_["others"].put("lane", 0);
    for (int row = 0; row < std::ssize(tables_.loads); ++row) {
      add_lane(row);
      add_rules(row);
    }
    for (const Edge& edge : network_.edges) {
      tables_["edges"].put("pos.x", static_cast<double>(edge.first_lane));
      tables_["edges"].put("pos.y", 0.0);
      tables_["edges"].put("lanes", edge.lanes);
      tables_["edges"].put("recent_speed", network_.lanes[edge.first_lane].speed);
      tables_.names["edges"] += edge.id + "\n";
    }
  }

 private:
  const Link* link_at(int row) const {
    return row >= tables_.first_link && row < tables_.first_depot
               ? &network_.links[row - tables_.first_link]
               : nullptr;
  }
  const Track& track_at(int row) const {
    return row < tables_.first_link ? static_cast<const Track&>(network_.lanes[row])
                                    : *link_at(row);
  }

  void add_lane(int row) {
    const bool is_lane = row < tables_.first_link;
    const bool is_depot = row >= tables_.first_depot;
    const Link* link = link_at(row);
    const int edge = is_depot ? row - tables_.first_depot
                              : network_.lanes[link != nullptr ? link->from : row].edge;
    const int first_lane = network_.edges[edge].first_lane;
    const Track& track = track_at(is_depot ? first_lane : row);
    ir::NamedTable& lanes = tables_["lanes"];
    lanes.put("length", track.length);
    lanes.put("speed", track.speed);
    lanes.put("edge", edge);
    lanes.put("rightmost", first_lane);
    lanes.put("depot", tables_.first_depot + edge);
    lanes.put("is_link", link != nullptr);
    lanes.put("to", link != nullptr ? link->to : -1);
    lanes.put("has_right", is_lane && row > first_lane);
    lanes.put("has_left", is_lane && row + 1 < first_lane + network_.edges[edge].lanes);
    const int first_exit = is_lane ? tables_.first_link + network_.lanes[row].first_link : 0;
    lanes.put("first_exit", first_exit);
    lanes.put("end_exit", first_exit + (is_lane ? network_.lanes[row].links : 0));
    tables_.list("lanes", "feeder", "feeders", [&] {
      if (!is_depot) add_feeders(row);
    });
    tables_.list("lanes", "point", "points", [&] {
      add_points(row, is_depot ? Track{.shape = {track.shape.front()}} : track);
    });
    tables_.neighbours.push_back({row, link != nullptr ? link->from : first_lane});
    if (link != nullptr) tables_.neighbours.push_back({row, link->to});
  }

  void add_rules(int row) {
    using Rule = Link::Rule;
    static const Link none;
    const bool is_link = link_at(row) != nullptr;
    const Link& link = is_link ? *link_at(row) : none;
    ir::NamedTable& lanes = tables_["lanes"];
    lanes.put("wait", link.wait);
    lanes.put("is_minor", link.rule != Rule::Priority && link.rule != Rule::RailSignal);
    lanes.put("is_rail_signal", link.rule == Rule::RailSignal);
    lanes.put("has_stop_sign", link.rule == Rule::Stop || link.rule == Rule::AllWayStop);
    lanes.put("is_zipper", link.rule == Rule::Zipper);
    lanes.put("visibility", link.visibility.value_or(0));
    lanes.put("keeps_clear", link.keeps_clear && is_link &&
                                 std::ranges::count(conflicts_[row - tables_.first_link], false,
                                                    &Conflict::is_merge) > 0);
    const auto add_others = [&](const std::vector<int>& others, int shift) {
      for (const int other : others) {
        if (shift + other == row) continue;
        tables_["others"].put("lane", shift + other);
        tables_.neighbours.push_back({row, shift + other});
      }
    };
    tables_.list("lanes", "foe", "others", [&] { add_others(link.foes, tables_.first_link); });
    tables_.list("lanes", "merge", "others",
                 [&] { add_others(is_link ? entries_[link.to] : std::vector<int>(), 0); });
    tables_.list("lanes", "conflict", "conflicts", [&] {
      if (is_link)
        std::ranges::for_each(conflicts_[row - tables_.first_link],
                              [&](const Conflict& conflict) { add_conflict(conflict); });
    });
  }

  void add_conflict(const Conflict& conflict) {
    ir::NamedTable& conflicts = tables_["conflicts"];
    conflicts.put("link", tables_.first_link + conflict.rival);
    conflicts.put("begin", conflict.own.begin);
    conflicts.put("end", conflict.own.end);
    conflicts.put("their_begin", conflict.theirs.begin);
    conflicts.put("their_end", conflict.theirs.end);
    conflicts.put("is_merge", conflict.is_merge);
  }

  void add_feeder(int lane, int link, double distance) {
    ir::NamedTable& feeders = tables_["feeders"];
    feeders.put("lane", lane);
    feeders.put("link", link);
    feeders.put("distance", distance);
  }

  void add_feeders(int row) {
    std::vector<std::pair<int, double>> found = {{row, 0}};
    for (size_t i = 0; i < std::min(found.size(), kMostFeeders); ++i) {
      const auto [after, distance] = found[i];
      if (distance >= kUpstream) continue;
      for (const int before :
           after < tables_.first_link ? entries_[after] : std::vector{link_at(after)->from}) {
        found.emplace_back(before, distance + track_at(before).length);
        add_feeder(before, std::max(before, after), found.back().second);
      }
    }
  }

  void add_points(int row, const Track& track) {
    const std::vector<double> offsets = offsets_of_points(track);
    ir::NamedTable& points = tables_["points"];
    for (size_t i = 0; i < offsets.size(); ++i) {
      points.put("lane", row);
      points.put("offset", offsets[i]);
      points.put("at.x", track.shape[i].x);
      points.put("at.y", track.shape[i].y);
    }
  }

  RoadTables& tables_;
  const Network& network_;
  const Conflicts& conflicts_;
  std::vector<std::vector<int>> entries_;  // the rows of the links into each lane
};

}  // namespace

void add_lane_tables(RoadTables& tables, const Network& network, const Conflicts& conflicts) {
  LaneTables(tables, network, conflicts).add();
}

}  // namespace absim::sumo
