// How the ranks of a node share its cores.
#pragma once

#include <vector>

#include "cluster/communicator.h"

namespace absim::cluster {

struct Cores {
  int threads = 1;  // this rank's share of the cores that it is bound to
  int idle = 0;     // cores that the job may use but to which no rank of this node is bound
  int usable = 1;
  int node_rank = 0;
  int node_size = 1;
  bool are_first = false;         // the rank is bound to cores 0 to `threads` - 1, and to no other
  std::vector<int> own_and_idle;  // by their numbers
};

Cores share_cores(const Communicator& node);

}  // namespace absim::cluster
