#include "viewing/scene.h"

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include <cmath>

#include "support/strings.h"
#include "viewing/painter.h"
#include "viewing/saved_networks.h"

namespace absim::viewing {
namespace {

using nlohmann::json;

constexpr size_t kMostFrames = 60;
constexpr size_t kMostMembers = 10;
constexpr int64_t kMostRowsInAll = 400'000;  // of one type, over all frames
constexpr int64_t kMostAgents = 30'000;

int64_t divided_up(int64_t a, int64_t b) { return (a + b - 1) / b; }

/// As floats of 32 bits, in base 64. Three floats make sixteen letters.
std::string packed(const std::vector<double>& values) {
  constexpr std::string_view kLetters =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  const cluster::Bytes bytes = cluster::to_bytes(std::vector<float>(values.begin(), values.end()));
  std::string text;
  for (size_t bit = 0; bit < 8 * bytes.size(); bit += 6) {
    const auto byte = [&](size_t i) {
      return i < bytes.size() ? std::to_integer<unsigned>(bytes[i]) : 0;
    };
    text += kLetters[(byte(bit / 8) << 8 | byte(bit / 8 + 1)) >> (10 - bit % 8) & 63];
  }
  return text;
}

class RoadMap {
 public:
  explicit RoadMap(const SavedRun& run) {
    if (!run.file.has("/map/points")) return;
    const auto read = [&](const std::string& name) { return run.numbers("/map/points/" + name); };
    lanes = read("lane"), offsets = read("offset"), xs = read("at.x"), ys = read("at.y");
  }

  std::pair<double, double> locate(double lane, double offset) const {
    const auto [first, last] = std::equal_range(lanes.begin(), lanes.end(), lane);
    if (first == last) return {NAN, NAN};
    size_t i = first - lanes.begin();
    const size_t end = last - lanes.begin();
    while (i + 1 < end && offsets.at(i + 1) <= offset) ++i;
    const size_t next = std::min(i + 1, end - 1);
    const double along = next == i ? 0 : (offset - offsets[i]) / (offsets[next] - offsets[i]);
    return {std::lerp(xs.at(i), xs.at(next), along), std::lerp(ys.at(i), ys.at(next), along)};
  }

  std::vector<double> lanes, offsets, xs, ys;
};

class SceneMaker {
 public:
  explicit SceneMaker(const SavedRun& run) : run_(run), painter_(run), map_(run), networks_(run) {
    std::vector<Frame> all = run.frames();
    if (all.size() > 1 && all.back().timestep == all.end()[-2].timestep) all.pop_back();
    const size_t count = std::min(all.size(), kMostFrames);
    for (size_t i = 0; i < count; ++i)
      frames_.push_back(all[i * (all.size() - 1) / std::max<size_t>(count - 1, 1)]);
    if (count < all.size()) notes_.push_back(fmt::format("{} of {} snapshots", count, all.size()));
    find_origin();
  }

  json make() {
    json scene = {{"steps", json::array()}, {"layers", json::array()}};
    for (const Frame& frame : frames_) scene["steps"].push_back(frame.timestep);
    for (const std::string& type : run_.children(frames_.empty() ? "/final" : frames_[0].group))
      scene["layers"].emplace_back(is_on_vertices(type) ? layer_on_vertices(type)
                                                        : layer(type))["categories"] =
          categories(type);
    scene["origin"] = origin_;
    scene["is_on_grid"] = run_.is_on_grid();
    scene["networks"] = networks();
    scene["roads"] = {{"lane", packed(map_.lanes)}, {"x", packed(map_.xs)}, {"y", packed(map_.ys)}};
    scene["sampled"] = join(notes_, "; ");
    return scene;
  }

 private:
  /// For each member that is a whole number, the names of its values, if they have any.
  json categories(const std::string& type) const {
    const std::string group = frames_[0].group + "/" + type + "/";
    json all = {{"owning rank", json::array()}};
    for (const std::string& member : run_.members(group)) {
      if (!is_real(run_.file.type(group + member)) && run_.file.width(group + member) == 1)
        all[member] = run_.categories(type, member);
    }
    return all;
  }

  /// The page has floats of 32 bits, which are too short for coordinates on a map. So it gets
  /// positions from the grid's corner.
  void find_origin() {
    for (const std::string& type : run_.children(frames_.empty() ? "/final" : frames_[0].group)) {
      const std::vector<double> origin =
          run_.file.attributes(frames_[0].group + "/" + type)["origin"];
      std::copy_n(origin.begin(), std::min(origin.size(), origin_.size()), origin_.begin());
    }
  }

  json networks() const {
    json all = json::array();
    for (const auto& [name, edges] : networks_.edges) {
      std::vector<double> ends;
      for (const ir::Edge& edge : edges) {
        for (const int32_t end : {edge.from, edge.to})
          ends.insert(ends.end(), networks_.points[end].begin(), networks_.points[end].end());
      }
      all.push_back({{"name", name}, {"ends", packed(ends)}});
    }
    return all;
  }

  bool is_on_vertices(const std::string& type) const {
    return !networks_.vertices.empty() && (run_.is_place(type) || !run_.position_of(type).empty());
  }

  /// A place is drawn at its vertex. Agents stand around theirs, each in a direction of its own.
  json layer_on_vertices(const std::string& type) {
    constexpr double kDistanceOfAgents = 0.12;
    const bool is_place = run_.is_place(type);
    const int64_t room = std::min(kMostRowsInAll / std::ssize(frames_), kMostAgents);
    json layer = {{"name", type}, {"is_vertices", is_place}, {"frames", json::array()}};
    for (const Frame& frame : frames_) {
      const std::string group = frame.group + "/" + type + "/";
      const std::vector<double> ids = run_.numbers(group + "_id");
      const std::vector<double> positions =
          is_place ? std::vector<double>() : run_.numbers(group + run_.position_of(type));
      std::vector<int32_t> rows;
      std::vector<double> xs;
      std::vector<double> ys;
      for (int32_t row = 0; row < std::ssize(ids) && std::ssize(rows) < room; ++row) {
        const std::optional<Point> point =
            networks_.point_of(is_place ? row : positions.at(size_t{2} * row));
        if (!point) continue;
        rows.push_back(row);
        xs.push_back((*point)[0] + (is_place ? 0 : kDistanceOfAgents * std::cos(ids[row])));
        ys.push_back((*point)[1] + (is_place ? 0 : kDistanceOfAgents * std::sin(ids[row])));
      }
      if (rows.size() < ids.size() && &frame == &frames_.back())
        notes_.push_back(fmt::format("{} of {} of {}, near the first vertex",
                                     with_commas(std::ssize(rows)), with_commas(std::ssize(ids)),
                                     type));
      layer["frames"].emplace_back(sample(frame, type, rows))["axes"] =
          json::array({packed(xs), packed(ys)});
    }
    return layer;
  }

  /// Types without a position or a grid are laid out by id, as a square image.
  json layer(const std::string& type) {
    const int64_t room = kMostRowsInAll / std::ssize(frames_);
    int64_t most = 1;
    for (const Frame& frame : frames_)
      most = std::max(most, run_.file.rows(frame.group + "/" + type + "/_id"));
    const bool is_points = !run_.position_of(type).empty();
    std::vector<int64_t> sides = run_.sides(frames_[0].group + "/" + type);
    json layer = {{"name", type}, {"is_grid", !sides.empty()}, {"frames", json::array()}};
    const auto side = static_cast<int64_t>(std::ceil(std::sqrt(most)));
    if (sides.empty()) sides = {side, divided_up(most, side)};
    sides.resize(3, 1);
    const auto stride =
        is_points ? divided_up(most, std::min(room, kMostAgents))
                  : static_cast<int64_t>(std::ceil(std::sqrt(1.0 * sides[0] * sides[1] / room)));
    if (stride > 1)
      notes_.push_back(fmt::format("one {} in {}", type, is_points ? stride : stride * stride));
    if (sides[2] > 1) notes_.push_back("the middle layer of " + type);
    if (!is_points)
      layer["image"] = {{"width", divided_up(sides[0], stride)},
                        {"height", divided_up(sides[1], stride)},
                        {"stride", stride},
                        {"z", sides[2] / 2},
                        {"cell", run_.file.attributes(frames_[0].group + "/" + type)["cell_size"]}};

    for (const Frame& frame : frames_) {
      const std::vector<double> ids = run_.numbers(frame.group + "/" + type + "/_id");
      std::vector<int32_t> rows;
      for (int64_t row = 0; row < std::ssize(ids); ++row) {
        // An agent that is shown once is shown in every frame.
        const bool is_shown =
            is_points ? (static_cast<uint64_t>(ids[row]) * 0x9e3779b97f4a7c15 >> 32) % stride == 0
                      : row % sides[0] % stride == 0 && row / sides[0] % sides[1] % stride == 0 &&
                            row / sides[0] / sides[1] == sides[2] / 2;
        if (is_shown) rows.push_back(static_cast<int32_t>(row));
      }
      layer["frames"].push_back(sample(frame, type, rows));
    }
    return layer;
  }

  /// One component, or the length of the whole row.
  std::vector<double> values(const std::string& name, std::span<const int32_t> rows,
                             int component = -1) const {
    const auto width = static_cast<int>(run_.file.width(name));
    const std::vector<double> all = run_.numbers(name);
    std::vector<double> chosen;
    for (const int64_t row : rows) {
      double squares = 0;
      for (int i = 0; i < width; ++i) squares += all.at(row * width + i) * all[row * width + i];
      chosen.push_back(component < 0 && width > 1 ? std::sqrt(squares)
                                                  : all[row * width + std::max(component, 0)]);
    }
    return chosen;
  }

  json sample(const Frame& frame, const std::string& type, std::span<const int32_t> rows) {
    const std::string group = frame.group + "/" + type + "/";
    const std::string position = run_.position_of(type);
    json sample = {{"axes", json::array()}, {"values", json::object()}};
    std::vector<std::vector<double>> axes;
    for (int axis = 0; !position.empty() && axis < run_.file.width(group + position); ++axis) {
      for (double& x : axes.emplace_back(values(group + position, rows, axis)))
        x -= origin_.at(axis);
    }
    for (size_t i = 0; axes.size() == 2 && !map_.lanes.empty() && i < rows.size(); ++i)
      std::tie(axes[0][i], axes[1][i]) = map_.locate(axes[0][i], axes[1][i]);
    for (const std::vector<double>& axis : axes) sample["axes"].push_back(packed(axis));

    std::vector<std::string> members = run_.members(group);
    std::erase(members, position);
    if (members.size() > kMostMembers && &frame == frames_.data())
      notes_.push_back(fmt::format("{} of the members of {}", kMostMembers, type));
    // Floats are the likeliest to make a picture.
    std::stable_partition(members.begin(), members.end(), [&](const std::string& name) {
      return is_real(run_.file.type(group + name));
    });
    members.resize(std::min(members.size(), kMostMembers));
    for (const std::string& member : members)
      sample["values"][member] = packed(values(group + member, rows));
    if (const std::string owners = "/run/owners" + frame.group + "/" + type; run_.file.has(owners))
      sample["values"]["owning rank"] = packed(values(owners, rows));
    if (const std::vector<double> colours = painter_.colours(frame, type, rows); !colours.empty())
      sample["values"]["getColor"] = packed(colours);
    return sample;
  }

  const SavedRun& run_;
  Painter painter_;
  RoadMap map_;
  SavedNetworks networks_;
  std::vector<Frame> frames_;
  std::array<double, 3> origin_{};
  std::vector<std::string> notes_;
};

}  // namespace

json scene_of(const SavedRun& run) { return SceneMaker(run).make(); }

}  // namespace absim::viewing
