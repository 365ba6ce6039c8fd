// Numbers the newborns of all ranks in order of their parents, without moving them.
#pragma once

#include "cluster/communicator.h"
#include "ir/column.h"

namespace absim::cluster {

/// Each rank sorts the keys of one range of parents, and tells their senders the result. That takes
/// two relays, whatever the number of ranks. A few keys are simply sent to all.
class BirthOrder {
 public:
  struct Numbers {
    std::vector<int64_t> own;  // for each key, how many of all ranks come before it
    int64_t total = 0;
  };

  /// Collective. `keys` has the parent's id, and the newborn's number among that parent's. No rank
  /// has more than `most` keys.
  Numbers number(const Communicator& ranks, const ir::Table& keys, int64_t most = INT32_MAX);

 private:
  /// The ids of the last call's parents, which those of the next will resemble. Until they are
  /// known, the first rank sorts all.
  int64_t least_ = 0;
  int64_t greatest_ = INT64_MAX - 1;
};

}  // namespace absim::cluster
