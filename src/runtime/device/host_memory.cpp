#include "runtime/device/host_memory.h"

#include <sys/mman.h>

#include <algorithm>
#include <atomic>
#include <bit>
#include <list>
#include <mutex>
#include <new>

namespace absim::device {
namespace {

constexpr std::align_val_t kAlignment{128};  // that of OpenCL's widest vector

std::atomic<bool> is_aligned_to_pages = false;

/// The system clears every page that it hands out, which costs more than most kernels that fill it.
/// So a few of the mappings that were freed last are kept for the next buffers of their size.
class Mappings {
 public:
  /// Sizes within an eighth of each other become one.
  static size_t rounded(size_t bytes) {
    const size_t step = std::bit_floor(bytes) / 8;
    return bytes > kMostKept ? bytes : (bytes + step - 1) / step * step;
  }

  void* take(size_t bytes) {
    const std::scoped_lock lock(mutex_);
    if (const auto found = std::ranges::find(kept_, bytes, &Mapping::size); found != kept_.end()) {
      void* data = found->data;
      kept_bytes_ -= bytes;
      kept_.erase(found);
      return data;
    }
    void* data = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (data == MAP_FAILED) throw std::bad_alloc();
    madvise(data, bytes, MADV_HUGEPAGE);
    return data;
  }

  void give_back(void* data, size_t bytes) {
    const std::scoped_lock lock(mutex_);
    kept_.push_front({data, bytes});
    for (kept_bytes_ += bytes; kept_bytes_ > kMostKept; kept_.pop_back()) {
      munmap(kept_.back().data, kept_.back().size);
      kept_bytes_ -= kept_.back().size;
    }
  }

 private:
  static constexpr size_t kMostKept = size_t{48} << 20;

  struct Mapping {
    void* data;
    size_t size;
  };

  std::mutex mutex_;
  std::list<Mapping> kept_;  // the last freed comes first
  size_t kept_bytes_ = 0;
};

/// It is never destroyed, since a driver may free buffers as the process exits.
Mappings& mappings() {
  static Mappings& only = *new Mappings;
  return only;
}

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
  } else {
    size_ = Mappings::rounded(size_);
    mapping_ = mappings().take(size_);
  }
}

HostMemory::~HostMemory() {
  if (size_ < kLeastBytes) {
    operator delete(mapping_, kAlignment);
  } else {
    mappings().give_back(mapping_, size_);
  }
}

}  // namespace absim::device
