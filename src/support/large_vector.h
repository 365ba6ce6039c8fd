// Vectors of many megabytes. Most of the cost of filling one is the system's work for each new
// page, so these ask for huge pages.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace absim {

/// Does nothing for a small block.
void prefer_huge_pages(void* block, size_t bytes);

/// From now on the process keeps some tens of megabytes that it has freed. Otherwise the vectors of
/// each timestep go back to the system, and the next timestep pays for their pages again.
void keep_freed_memory();

/// Returns the memory that has been freed to the system.
void release_freed_memory();

template <typename T>
void reserve_large(std::vector<T>& items, size_t count) {
  items.reserve(count);
  prefer_huge_pages(items.data(), count * sizeof(T));
}

template <typename T>
std::vector<T> large_vector(size_t count) {
  std::vector<T> items;
  reserve_large(items, count);
  items.resize(count);
  return items;
}

template <typename T>
std::vector<T> large_vector(size_t count, const T& value) {
  std::vector<T> items;
  reserve_large(items, count);
  items.assign(count, value);
  return items;
}

/// `first`, `first + 1`, and so on.
std::vector<int32_t> numbers_from(int32_t first, size_t count);

/// Frees the items' memory, which `clear` does not.
template <typename T>
void discard(T& items) {
  items = T();
}

}  // namespace absim
