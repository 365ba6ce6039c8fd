#include "runtime/space/partition.h"

#include <metis.h>

#include <algorithm>
#include <array>
#include <map>
#include <numeric>

#include "support/error.h"

namespace absim::space {
namespace {

int64_t total(std::span<const idx_t> weights) {
  return std::accumulate(weights.begin(), weights.end(), int64_t{0});
}

/// METIS sums weights in 32 bits, and cannot cut around a vertex that outweighs a part.
std::vector<idx_t> scaled_weights(std::span<const int64_t> loads, int parts) {
  const double scale = 0x1p28 / std::max(std::accumulate(loads.begin(), loads.end(), 0.0), 1.0);
  std::vector<idx_t> weights;
  for (const int64_t load : loads)
    weights.push_back(1 + static_cast<idx_t>(static_cast<double>(load) * scale));
  for (idx_t most = std::ranges::max(weights);
       most > 1 && int64_t{3} * parts * most > total(weights);) {
    most /= 2;
    for (idx_t& weight : weights) weight = std::min(weight, most);
  }
  return weights;
}

std::vector<int32_t> consecutive_parts(std::span<const idx_t> weights,
                                       std::span<const real_t> shares) {
  const auto sum = static_cast<double>(total(weights));
  std::vector<int32_t> result;
  int32_t part = 0;
  double room = sum * shares[0];
  for (const idx_t weight : weights) {
    while (room <= weight / 2.0 && part + 1 < std::ssize(shares)) room += sum * shares[++part];
    result.push_back(part);
    room -= weight;
  }
  return result;
}

/// The weight of the part that most exceeds its share, as if that were the whole.
double heaviest(std::span<const int32_t> parts, std::span<const idx_t> weights,
                std::span<const real_t> shares) {
  std::vector<double> sums(shares.size());
  for (size_t tile = 0; tile < parts.size(); ++tile)
    sums[parts[tile]] += 1.0 * weights[tile] / shares[parts[tile]];
  return std::ranges::max(sums);
}

std::vector<real_t> shares_of(std::span<const double> speeds) {
  std::vector<real_t> shares(speeds.begin(), speeds.end());
  const real_t sum = std::accumulate(shares.begin(), shares.end(), real_t{0});
  for (real_t& share : shares) share /= sum;
  return shares;
}

}  // namespace

std::vector<int32_t> partition(const ir::Graph& tiles, std::span<const int64_t> loads,
                               std::span<const double> speeds,
                               std::span<const int32_t> edge_weights) {
  const int parts = static_cast<int>(speeds.size());
  std::vector<real_t> shares = shares_of(speeds);
  std::vector<idx_t> weights = scaled_weights(loads, parts);
  std::vector<int32_t> bands = consecutive_parts(weights, shares);
  if (tiles.vertices() < 16 * parts || tiles.edges() == 0) return bands;

  std::vector<idx_t> starts(tiles.starts.begin(), tiles.starts.end());
  std::vector<idx_t> targets(tiles.targets.begin(), tiles.targets.end());
  std::vector<idx_t> costs(edge_weights.begin(), edge_weights.end());
  std::vector<idx_t> result(weights.size());
  std::array<idx_t, METIS_NOPTIONS> options{};
  METIS_SetDefaultOptions(options.data());
  options[METIS_OPTION_UFACTOR] = 10;  // parts within 1% of each other
  idx_t vertices = tiles.vertices();
  idx_t constraints = 1;
  idx_t count = parts;
  idx_t cut = 0;
  const auto method =
      parts <= 8 ? METIS_PartGraphRecursive : METIS_PartGraphKway;  // as its manual advises
  const int status = method(&vertices, &constraints, starts.data(), targets.data(), weights.data(),
                            nullptr, costs.empty() ? nullptr : costs.data(), &count, shares.data(),
                            nullptr, options.data(), &cut, result.data());
  if (status != METIS_OK) throw failure("METIS could not partition the space (status {})", status);
  // Among few ranks, straight bands can beat METIS's ragged cuts. They also keep the strips of the
  // index whole.
  std::vector<int32_t> found(result.begin(), result.end());
  const bool is_beaten =
      edge_cut(tiles, bands, edge_weights) <= cut &&
      heaviest(bands, weights, shares) <= 1.01 * heaviest(found, weights, shares);
  return is_beaten ? bands : found;
}

std::vector<int32_t> partition_in_order(std::span<const int64_t> loads,
                                        std::span<const double> speeds) {
  return consecutive_parts(scaled_weights(loads, static_cast<int>(speeds.size())),
                           shares_of(speeds));
}

void keep_in_place(std::vector<int32_t>& parts, std::span<const int32_t> old,
                   std::span<const int64_t> loads, std::span<const double> speeds) {
  std::map<std::pair<int32_t, int32_t>, int64_t> overlaps;
  // Neighbouring tiles mostly have the same two parts, which spares a search for each.
  auto overlap = overlaps.end();
  for (size_t tile = 0; tile < parts.size(); ++tile) {
    const std::pair both(parts[tile], old[tile]);
    if (overlap == overlaps.end() || overlap->first != both)
      overlap = overlaps.try_emplace(both).first;
    overlap->second += loads[tile];
  }
  std::multimap<int64_t, std::pair<int32_t, int32_t>, std::greater<>> largest_first;
  for (const auto& [pair, load] : overlaps) largest_first.emplace(load, pair);

  std::vector<int32_t> numbers(speeds.size(), -1);
  std::vector<bool> taken(speeds.size());
  const auto offer = [&](size_t part, size_t number) {
    if (numbers[part] >= 0 || taken[number] || speeds[part] != speeds[number]) return;
    numbers[part] = static_cast<int32_t>(number);
    taken[number] = true;
  };
  for (const auto& entry : largest_first) offer(entry.second.first, entry.second.second);
  for (size_t part = 0; part < speeds.size(); ++part) {
    for (size_t number = 0; number < speeds.size() && numbers[part] < 0; ++number)
      offer(part, number);
  }
  for (int32_t& part : parts) part = numbers[part];
}

int64_t edge_cut(const ir::Graph& tiles, std::span<const int32_t> parts,
                 std::span<const int32_t> edge_weights) {
  int64_t ends = 0;
  for (int32_t tile = 0; tile < tiles.vertices(); ++tile) {
    for (int32_t edge = tiles.starts[tile]; edge < tiles.starts[tile + 1]; ++edge) {
      if (parts[tiles.targets[edge]] != parts[tile])
        ends += edge_weights.empty() ? 1 : edge_weights[edge];
    }
  }
  return ends / 2;
}

}  // namespace absim::space
