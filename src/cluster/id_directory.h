// Sets of ids that are spread over the ranks: who has each, and what they are together. All of this
// is collective.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "cluster/communicator.h"
#include "support/key_table.h"

namespace absim::cluster {

/// The directory is itself partitioned, by blocks of ids.
class IdDirectory {
 public:
  IdDirectory(Communicator ranks, std::span<const int64_t> own);

  /// This rank for an id that no rank has.
  std::vector<int32_t> owners_of(std::vector<int64_t> ids) const;

 private:
  struct Range {
    int64_t first;
    int64_t end;
    int64_t rank;
  };

  /// Nothing if there are many.
  static std::optional<std::vector<Range>> ranges_of(std::span<const int64_t> ids, int rank);

  Communicator ranks_;
  bool has_ranges_ = false;  // each rank's ids form a few ranges, and no blocks are needed
  std::vector<Range> ranges_;
  KeyTable<int64_t> numbers_;    // of the blocks that are at home here
  std::vector<int32_t> owners_;  // of each id of those blocks, or -1
};

/// The ids of all ranks, as an ir::Roster holds them.
std::vector<int64_t> roster_of(const Communicator& ranks, std::span<const int64_t> own);

}  // namespace absim::cluster
