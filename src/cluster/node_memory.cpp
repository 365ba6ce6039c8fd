#include "cluster/node_memory.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <random>

#include "support/bytes.h"
#include "support/error.h"
#include "support/large_vector.h"
#include "support/strings.h"

// MPI's own shared windows would have to be freed by all ranks together, which a rank that is
// failing cannot do. They also lie in /dev/shm, which containers keep small.

namespace absim::cluster {
namespace {

class Descriptor {
 public:
  explicit Descriptor(int number) : number_(number) {}
  ~Descriptor() {
    if (number_ >= 0) close(number_);
  }
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;

  int number() const { return number_; }

 private:
  int number_;
};

/// Without a `file`, the memory is this process's own.
std::shared_ptr<std::byte> map(size_t bytes, int file = -1) {
  void* const data = mmap(nullptr, bytes, PROT_READ | PROT_WRITE,
                          file < 0 ? MAP_PRIVATE | MAP_ANONYMOUS : MAP_SHARED, file, 0);
  if (data == MAP_FAILED) throw std::bad_alloc();
  prefer_huge_pages(data, bytes);
  return {static_cast<std::byte*>(data), [bytes](std::byte* first) { munmap(first, bytes); }};
}

/// A process in another container may have the same number, so the file's name is checked too.
int open_by_name(const std::string& path, const std::string& name) {
  std::error_code absent;
  const std::string target = std::filesystem::read_symlink(path, absent);
  return target.starts_with("/memfd:" + name) ? open(path.c_str(), O_RDWR | O_CLOEXEC) : -1;
}

}  // namespace

std::shared_ptr<const std::byte> share_on_node(
    const Communicator& ranks, size_t bytes,
    const std::function<void(std::span<std::byte>)>& fill) {
  const Communicator node = ranks.node();
  const size_t mapped = std::max<size_t>(bytes, 1);
  std::string name = fmt::format("absim-{:08x}", std::random_device()());
  const Descriptor made(node.is_root() && node.size() > 1 ? memfd_create(name.c_str(), MFD_CLOEXEC)
                                                          : -1);
  const bool is_made =
      made.number() >= 0 && ftruncate(made.number(), static_cast<off_t>(mapped)) == 0;
  std::string path = is_made ? fmt::format("/proc/{}/fd/{}", getpid(), made.number()) : "";
  node.broadcast(name);
  node.broadcast(path);
  const Descriptor opened(open_by_name(path, name));

  const bool is_shared = !node.any(opened.number() < 0);
  const std::shared_ptr<std::byte> memory = map(mapped, is_shared ? opened.number() : -1);
  if (node.is_root()) fill({memory.get(), bytes});
  // The others must wait for the bytes even where there is nothing to copy.
  Bytes copy;
  if (!is_shared && node.is_root() && node.size() > 1)
    copy.assign(memory.get(), memory.get() + bytes);
  node.broadcast(copy);
  if (!node.is_root()) copy_bytes(copy, memory.get());
  return memory;
}

}  // namespace absim::cluster
