#include "support/memory.h"

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <string>

namespace absim {
namespace {

/// Slurm sets its limit on the job, some levels above the process's own group.
size_t within_control_group(size_t bytes) {
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const bool unified = line.starts_with("0::");
    if (!unified && line.find(":memory:") == std::string::npos) continue;
    const std::string root = unified ? "/sys/fs/cgroup" : "/sys/fs/cgroup/memory";
    const char* file = unified ? "/memory.max" : "/memory.limit_in_bytes";
    for (std::string group = root + line.substr(line.rfind(':') + 1); group.size() >= root.size();
         group.resize(group.rfind('/'))) {
      size_t limit = 0;
      if (std::ifstream(group + file) >> limit) bytes = std::min(bytes, limit);
    }
  }
  return bytes;
}

}  // namespace

size_t usable_memory() {
  static const size_t bytes = [] {
    rlimit address_space{};
    getrlimit(RLIMIT_AS, &address_space);
    const size_t physical = sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE);
    return within_control_group(std::min<size_t>(physical, address_space.rlim_cur));
  }();
  return bytes;
}

size_t peak_memory() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return static_cast<size_t>(usage.ru_maxrss) * 1024;
}

}  // namespace absim
