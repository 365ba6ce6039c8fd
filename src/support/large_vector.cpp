#include "support/large_vector.h"

#include <malloc.h>
#include <sys/mman.h>

#include <memory>
#include <numeric>

namespace absim {

void prefer_huge_pages(void* block, size_t bytes) {
  constexpr size_t kHugePage = size_t{2} << 20;
  if (std::align(kHugePage, kHugePage, block, bytes) != nullptr)
    madvise(block, bytes / kHugePage * kHugePage, MADV_HUGEPAGE);
}

std::vector<int32_t> numbers_from(int32_t first, size_t count) {
  std::vector<int32_t> numbers = large_vector<int32_t>(count);
  std::iota(numbers.begin(), numbers.end(), first);
  return numbers;
}

void keep_freed_memory() {
#ifdef __GLIBC__
  mallopt(M_MMAP_THRESHOLD, 32 << 20);
  mallopt(M_TRIM_THRESHOLD, 64 << 20);
#endif
}

void release_freed_memory() {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

}  // namespace absim
