#include "io/sumo/street_grid.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace absim::sumo {
namespace {

constexpr double kLaneWidth = 3.2;
constexpr double kSpeed = 50 / 3.6;
constexpr double kTurningSpeed = 7;
constexpr std::array<std::array<int, 2>, 4> kHeadings = {
    {{1, 0}, {0, 1}, {-1, 0}, {0, -1}}};  // turning left
enum Turn { kStraight = 0, kLeft = 1, kRight = 3 };

class Town {
 public:
  Town(int size, int lanes, double block) : size_(size), lanes_(lanes), block_(block) {}

  Network build() {
    for (int junction = 0; junction < size_ * size_; ++junction) {
      for (int heading = 0; heading < 4; ++heading)
        add_street(junction % size_, junction / size_, heading);
    }
    for (int junction = 0; junction < size_ * size_; ++junction)
      add_junction(junction % size_, junction / size_);
    return std::move(network_);
  }

 private:
  static std::string name(int x, int y, int heading) {
    return fmt::format("{}_{}{}", x, y, "ENWS"[heading]);
  }

  const Edge* street(int x, int y, int heading) const {
    const auto found = network_.edge_numbers.find(name(x, y, heading));
    return found == network_.edge_numbers.end() ? nullptr : &network_.edges[found->second];
  }

  void add_street(int x, int y, int heading) {
    const auto [dx, dy] = kHeadings[heading];
    if (x + dx < 0 || x + dx >= size_ || y + dy < 0 || y + dy >= size_) return;
    const int edge = static_cast<int>(network_.edges.size());
    network_.edge_numbers[name(x, y, heading)] = edge;
    network_.edges.push_back(
        {name(x, y, heading), static_cast<int>(network_.lanes.size()), lanes_});
    const double margin = kLaneWidth * (lanes_ + 1);
    for (int lane = 0; lane < lanes_; ++lane) {
      const double right = kLaneWidth * (lanes_ - lane - 0.5);
      const Point middle = {x * block_ + dy * right, y * block_ - dx * right};
      const Point begin = {middle.x + dx * margin, middle.y + dy * margin};
      const Point end = {middle.x + dx * (block_ - margin), middle.y + dy * (block_ - margin)};
      network_.lanes.push_back({{block_ - 2 * margin, kSpeed, kAllClasses, {begin, end}}, edge});
    }
  }

  void add_junction(int x, int y) {
    const bool is_corner = x % (size_ - 1) == 0 && y % (size_ - 1) == 0;
    std::array<std::array<std::vector<int>, 4>, 4> links;  // by heading and turn
    const auto first_link = static_cast<int>(network_.links.size());
    // The states are: east and west, their left turns, north and south, their left turns.
    if (!is_corner)
      network_.signals[fmt::format("{}_{}", x, y)].programs[""].phases = {
          {27, "Ggrr"}, {3, "yyrr"}, {27, "rrGg"}, {3, "rryy"}};
    for (int heading = 0; heading < 4; ++heading) {
      const Edge* in = street(x - kHeadings[heading][0], y - kHeadings[heading][1], heading);
      for (const Turn turn : {kRight, kStraight, kLeft}) {
        const Edge* out = street(x, y, (heading + turn) % 4);
        for (int lane = 0; lane < lanes_ && in != nullptr && out != nullptr; ++lane) {
          if (!is_corner && turn != kStraight && lane != (turn == kLeft ? lanes_ - 1 : 0)) continue;
          links[heading][turn].push_back(static_cast<int>(network_.links.size()));
          Link& link = add_link(in->first_lane + lane, out->first_lane + lane, turn);
          if (is_corner) continue;
          link.signal = fmt::format("{}_{}", x, y);
          if (turn == kLeft) link.rule = Link::Rule::GiveWay;
          link.signal_index = 2 * (heading % 2) + (turn == kLeft ? 1 : 0);
          link.wait = turn == kLeft ? link.length / 3 : 0;
        }
      }
    }
    for (int link = first_link; link < std::ssize(network_.links); ++link) {
      for (int rival = first_link; rival < link; ++rival)
        network_.links[link].rivals.push_back(rival);
    }
    for (int heading = 0; heading < 4; ++heading) {
      for (const int left : links[heading][kLeft]) {
        std::vector<int>& foes = network_.links[left].foes;
        for (const Turn turn : {kStraight, kRight})
          std::ranges::copy(links[(heading + 2) % 4][turn], std::back_inserter(foes));
      }
    }
  }

  Link& add_link(int from, int to, Turn turn) {
    const Point begin = network_.lanes[from].shape.back();
    const Point end = network_.lanes[to].shape.front();
    const double length =
        std::sqrt((end.x - begin.x) * (end.x - begin.x) + (end.y - begin.y) * (end.y - begin.y));
    return network_.links.emplace_back(Link{
        {length, turn == kStraight ? kSpeed : kTurningSpeed, kAllClasses, {begin, end}}, from, to});
  }

  int size_;
  int lanes_;
  double block_;
  Network network_;
};

}  // namespace

Network street_grid(int size, int lanes, double block) { return Town(size, lanes, block).build(); }

}  // namespace absim::sumo
