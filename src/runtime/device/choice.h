// Which devices a rank uses.
#pragma once

#include "runtime/device/description.h"

namespace absim::device {

struct Request {
  std::vector<std::string> names;  // numbers, kinds or parts of names; none for every device
  bool needs_doubles = true;
  int cpu_parts = 1;
  int node_rank = 0;
  int node_size = 1;
};

/// In the order of the `names`, or else GPUs first. The ranks of a node deal out its GPUs and
/// accelerators among them.
std::vector<Address> choose(const std::vector<Description>& devices, const Request& request);

}  // namespace absim::device
