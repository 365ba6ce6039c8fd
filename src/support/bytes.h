// Copies bytes as fast as the machine can. GCC 12's std::ranges::copy takes a span's one at a time.
#pragma once

#include <algorithm>
#include <cstddef>
#include <span>

namespace absim {

inline void copy_bytes(std::span<const std::byte> from, std::byte* to) {
  std::copy_n(from.data(), from.size(), to);
}

}  // namespace absim
