#include "cluster/quantile.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>

namespace absim::cluster {
namespace {

constexpr uint64_t kSign = uint64_t{1} << 63;

/// Keys order as their numbers do.
uint64_t key_of(double number) {
  const auto bits = std::bit_cast<uint64_t>(number);
  return bits >= kSign ? ~bits : bits | kSign;
}

double number_of(uint64_t key) { return std::bit_cast<double>(key >= kSign ? key - kSign : ~key); }

/// The key that has `position` others before it. Each round counts the keys by their next digit,
/// and keeps those with the right one.
uint64_t select(const Communicator& ranks, std::vector<uint64_t> keys, int64_t position) {
  constexpr int kDigitBits = 11;
  uint64_t found = 0;
  for (int shift = 55; shift >= 0; shift -= kDigitBits) {
    const auto digit_of = [&](uint64_t key) { return key >> shift & ((1 << kDigitBits) - 1); };
    std::vector<int64_t> counts(1 << kDigitBits);
    for (const uint64_t key : keys) ++counts[digit_of(key)];
    ranks.sum(counts);
    uint64_t digit = 0;
    while (position >= counts[digit]) position -= counts[digit++];
    found |= digit << shift;
    std::erase_if(keys, [&](uint64_t key) { return digit_of(key) != digit; });
  }
  return found;
}

}  // namespace

double quantile(const Communicator& ranks, std::span<const double> own, double fraction) {
  std::array<int64_t, 2> counts = {
      std::ssize(own), std::ranges::count_if(own, [](double x) { return std::isnan(x); })};
  ranks.sum(counts);
  if (counts[0] == 0 || counts[1] > 0) return NAN;
  const double exact = fraction * static_cast<double>(counts[0] - 1);
  const auto position = static_cast<int64_t>(exact);
  std::vector<uint64_t> keys(own.size());
  std::ranges::transform(own, keys.begin(), key_of);
  const uint64_t lower = select(ranks, keys, position);

  int64_t up_to_lower = 0;
  int64_t least_above = INT64_MIN;  // as a number that falls as the key rises
  for (const uint64_t key : keys) {
    up_to_lower += key <= lower ? 1 : 0;
    if (key > lower) least_above = std::max(least_above, static_cast<int64_t>(~key - kSign));
  }
  ranks.sum_and_max({&up_to_lower, 1}, {&least_above, 1});
  const double part = exact - static_cast<double>(position);
  if (part == 0 || up_to_lower > position + 1) return number_of(lower);
  const double below = number_of(lower);
  const double above = number_of(~(static_cast<uint64_t>(least_above) + kSign));
  return std::isfinite(above - below) ? below + part * (above - below)
                                      : (1 - part) * below + part * above;
}

}  // namespace absim::cluster
