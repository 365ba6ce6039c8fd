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

  /// If it `sends_changes`, both sides remember the last values, and a refresh sends only those
  /// that differ.
  HaloPlan(DevicePool& pool, const Rows& sent, const Rows& received, bool sends_changes = false);

  void refresh(Store& store, std::span<const int> columns, const cluster::Communicator& ranks,
               const cluster::Meanwhile& meanwhile);

 private:
  struct Side {
    Side(DevicePool& pool, const Rows& lists);

    std::map<int, int32_t> counts;
    int32_t total = 0;
    device::Buffer rows;             // the lists end to end
    std::map<int, ir::Column> last;  // their values by column, if changes are sent
  };

  void send_all(Store& store, std::span<const int> columns, const cluster::Communicator& ranks,
                const cluster::Meanwhile& meanwhile) const;
  void send_changes(Store& store, std::span<const int> columns, const cluster::Communicator& ranks,
                    const cluster::Meanwhile& meanwhile);

  Side sent_;
  Side received_;
  bool sends_changes_;
  std::map<int, ir::Column> spare_;  // for the next values to send; new memory is slow to touch
};

}  // namespace absim::runtime
