// A number that looks random, and is the same from both ends of an undirected edge.
#pragma once

#include <algorithm>
#include <cstdint>

namespace absim {

inline uint64_t hash_of_edge(uint32_t a, uint32_t b) {
  uint64_t bits = (uint64_t{std::min(a, b)} << 32 | std::max(a, b)) * 0x9e3779b97f4a7c15;
  bits = (bits ^ bits >> 32) * 0xd6e8feb86659fd93;
  return bits ^ bits >> 32;
}

}  // namespace absim
