#include "support/row_copies.h"

#include <cstring>
#include <type_traits>

namespace absim {
namespace {

/// Calls `copy(size)`. A size that is known at compile time turns each memcpy into one move.
template <typename Copy>
void with_size(size_t row_bytes, const Copy& copy) {
  switch (row_bytes) {
    case 1: return copy(std::integral_constant<size_t, 1>());
    case 4: return copy(std::integral_constant<size_t, 4>());
    case 8: return copy(std::integral_constant<size_t, 8>());
    default: return copy(row_bytes);
  }
}

}  // namespace

void gather_rows(const std::byte* array, std::span<const int32_t> rows, size_t row_bytes,
                 std::byte* packed) {
  with_size(row_bytes, [=](auto size) {
    for (size_t i = 0; i < rows.size(); ++i)
      std::memcpy(packed + i * size, array + rows[i] * size, size);
  });
}

void scatter_rows(const std::byte* packed, std::span<const int32_t> rows, size_t row_bytes,
                  std::byte* array) {
  with_size(row_bytes, [=](auto size) {
    for (size_t i = 0; i < rows.size(); ++i)
      std::memcpy(array + rows[i] * size, packed + i * size, size);
  });
}

}  // namespace absim
