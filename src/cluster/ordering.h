// Puts rows that are spread over the ranks in one order, without gathering them anywhere.
#pragma once

#include "cluster/communicator.h"
#include "ir/column.h"

namespace absim::cluster {

/// One rank's part of a table.
struct Slice {
  ir::Table rows;
  int64_t offset = 0;
  int64_t total = 0;
};

/// Sorts by the first column, which holds ids; lower ranks get lower ids.
Slice sorted_by_id(const Communicator& ranks, ir::Table rows);

/// The same by the first three columns, which hold whole numbers and differ in any two rows.
Slice sorted_by_keys(const Communicator& ranks, ir::Table rows);

/// Local. Where each of the `wanted` ids stands `among` some distinct ones, or -1.
std::vector<int32_t> positions_of(std::span<const int64_t> wanted, std::span<const int64_t> among);

/// Sends each row to its rank, and returns what arrives. The order is by sender.
ir::Table deal(const Communicator& ranks, ir::Table rows,
               const std::function<int(size_t)>& rank_of);

}  // namespace absim::cluster
