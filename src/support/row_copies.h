// Copies listed rows of any size between an array and a buffer in which they lie end to end.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

namespace absim {

void gather_rows(const std::byte* array, std::span<const int32_t> rows, size_t row_bytes,
                 std::byte* packed);
void scatter_rows(const std::byte* packed, std::span<const int32_t> rows, size_t row_bytes,
                  std::byte* array);

}  // namespace absim
