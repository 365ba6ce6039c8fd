#include "cluster/cores.h"

#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <fstream>

namespace absim::cluster {
namespace {

std::vector<int64_t> affinity(pid_t process) {
  cpu_set_t set;
  CPU_ZERO(&set);
  sched_getaffinity(process, sizeof set, &set);
  std::vector<int64_t> bound(CPU_SETSIZE);
  for (int core = 0; core < CPU_SETSIZE; ++core) bound[core] = CPU_ISSET(core, &set) ? 1 : 0;
  return bound;
}

/// A container may be allowed the time of fewer cores than it can see.
int quota() {
  double allowed = 0;
  double period = 0;
  std::ifstream("/sys/fs/cgroup/cpu.max") >> allowed >> period;
  return allowed > 0 && period > 0 ? static_cast<int>(std::ceil(allowed / period)) : CPU_SETSIZE;
}

}  // namespace

Cores share_cores(const Communicator& node) {
  const std::vector<int64_t> own = affinity(0);
  std::vector<int64_t> sharers = own;
  node.sum(sharers);
  // The launcher is not bound, so its cores are those of the job.
  const std::vector<int64_t> launchers = node.uses_mpi() ? affinity(getppid()) : own;

  double share = 0;
  int usable = 0;
  int used = 0;
  std::vector<int> own_and_idle;
  for (int core = 0; core < CPU_SETSIZE; ++core) {
    if (own[core] != 0) share += 1 / static_cast<double>(sharers[core]);
    usable += launchers[core] != 0 || sharers[core] != 0 ? 1 : 0;
    used += sharers[core] != 0 ? 1 : 0;
    if (own[core] != 0 || (launchers[core] != 0 && sharers[core] == 0))
      own_and_idle.push_back(core);
  }
  usable = std::min(usable, quota());
  const int threads = std::max(std::min(static_cast<int>(share + 1e-6), quota() / node.size()), 1);
  std::vector<int64_t> first(CPU_SETSIZE);
  std::fill_n(first.begin(), threads, 1);
  return {threads,     std::max(usable - used, 0), usable, node.rank(), node.size(), own == first,
          own_and_idle};
}

}  // namespace absim::cluster
