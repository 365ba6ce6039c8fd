#include "runtime/device/host_memory.h"

#include <sys/mman.h>

#include <atomic>
#include <new>

namespace absim::device {
namespace {

std::atomic<bool> is_aligned_to_pages = false;

// A processor stalls a load that has the same offset in its page as a store just before it. Columns
// are read and written side by side, so each starts at another offset.
size_t next_offset() {
  static std::atomic<size_t> count = 0;
  return is_aligned_to_pages ? 0 : count++ * 5 % 32 * 128;
}

}  // namespace

void HostMemory::align_to_pages() { is_aligned_to_pages = true; }

HostMemory::HostMemory(size_t bytes)
    : offset_(next_offset()),
      size_(offset_ + bytes),
      mapping_(mmap(nullptr, size_, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)) {
  if (mapping_ == MAP_FAILED) throw std::bad_alloc();
  madvise(mapping_, size_, MADV_HUGEPAGE);
}

HostMemory::~HostMemory() { munmap(mapping_, size_); }

}  // namespace absim::device
