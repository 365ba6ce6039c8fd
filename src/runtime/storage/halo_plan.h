// Which rows a rank sends to each neighbour, and which ghosts it receives. Both sides list them in
// the same order, and that holds until an agent moves. So a refresh sends no ids, only the values
// of the members that are about to be read.
#pragma once

#include "runtime/storage/store.h"

namespace absim::runtime {

class HaloPlan {
 public:
  /// By the other rank.
  using Rows = std::map<int, std::vector<int32_t>>;

  HaloPlan(DevicePool& pool, const Rows& sent, const Rows& received);

  void refresh(Store& store, std::span<const int> columns, const cluster::Communicator& ranks,
               const cluster::Meanwhile& meanwhile) const;

 private:
  struct Side {
    Side(DevicePool& pool, const Rows& lists);

    std::map<int, int32_t> counts;
    int32_t total = 0;
    device::Buffer rows;  // the lists end to end
  };

  Side sent_;
  Side received_;
};

}  // namespace absim::runtime
