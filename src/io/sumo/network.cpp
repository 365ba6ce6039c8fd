#include "io/sumo/network.h"

#include <algorithm>

#include "support/large_vector.h"

namespace absim::sumo {

double Lane::speed_for(Classes classes) const {
  for (const auto& [restricted, limit] : restrictions) {
    if ((restricted & classes) != 0) return limit;
  }
  return speed;
}

void Network::sort_links() {
  std::vector<int> order = numbers_from(0, links.size());
  std::ranges::stable_sort(order, {}, [&](int link) { return links[link].from; });
  std::vector<int> numbers(links.size());
  std::vector<Link> sorted;
  for (const int link : order) {
    Lane& lane = lanes[links[link].from];
    numbers[link] = static_cast<int>(sorted.size());
    if (lane.links++ == 0) lane.first_link = numbers[link];
    sorted.push_back(std::move(links[link]));
  }
  for (Link& link : sorted) {
    for (int& foe : link.foes) foe = numbers[foe];
    for (int& rival : link.rivals) rival = numbers[rival];
  }
  links = std::move(sorted);
}

}  // namespace absim::sumo
