#include "runtime/device/host_memory.h"

#include <sys/mman.h>

#include <atomic>
#include <new>

namespace absim::device {
namespace {

constexpr std::align_val_t kAlignment{128};  // that of OpenCL's widest vector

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
    : offset_(bytes < kLeastBytes ? 0 : next_offset()), size_(offset_ + bytes) {
  if (size_ < kLeastBytes) {
    mapping_ = operator new(size_, kAlignment);
    return;
  }
  mapping_ = mmap(nullptr, size_, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapping_ == MAP_FAILED) throw std::bad_alloc();
  madvise(mapping_, size_, MADV_HUGEPAGE);
}

HostMemory::~HostMemory() {
  if (size_ < kLeastBytes) {
    operator delete(mapping_, kAlignment);
  } else {
    munmap(mapping_, size_);
  }
}

}  // namespace absim::device
