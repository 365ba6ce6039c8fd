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

struct Memory {
  size_t resident;
  size_t address_space;
};

const Memory& limits() {
  static const Memory bytes = [] {
    rlimit address_space{};
    getrlimit(RLIMIT_AS, &address_space);
    return Memory{within_control_group(sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE)),
                  address_space.rlim_cur};
  }();
  return bytes;
}

/// Pages of files do not count as resident, since the system can drop them.
Memory in_use() {
  size_t mapped = 0;
  size_t resident = 0;
  size_t of_files = 0;
  std::ifstream("/proc/self/statm") >> mapped >> resident >> of_files;
  const size_t page = sysconf(_SC_PAGESIZE);
  return {(resident - of_files) * page, mapped * page};
}

}  // namespace

size_t usable_memory() { return std::min(limits().resident, limits().address_space); }

size_t memory_for_agents(int sharers) {
  static const Memory before = in_use();
  const auto rest = [](size_t all, size_t taken) { return all - std::min(all, taken); };
  return std::min(rest(limits().resident / sharers, before.resident),
                  rest(limits().address_space, before.address_space));
}

// getrusage would count the memory of the program that has started this one.
size_t peak_memory() {
  std::ifstream status("/proc/self/status");
  std::string word;
  while (status >> word && word != "VmHWM:") {
  }
  size_t kilobytes = 0;
  status >> kilobytes;
  return kilobytes * 1024;
}

}  // namespace absim
