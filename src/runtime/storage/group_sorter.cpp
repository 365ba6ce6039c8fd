#include "runtime/storage/group_sorter.h"

#include <algorithm>

namespace absim::runtime {

using numerics::Shared;

int32_t SortKeys::fields() const {
  int32_t bits = descends ? Shared::DESCENDING_VALUES : 0;
  int field = 0;
  for (const device::Buffer& column : columns()) bits |= (column.size() > 0 ? 1 : 0) << field++;
  return bits;
}

void GroupSorter::sort(const Groups& groups, const SortKeys& keys, device::Buffer& order) {
  if (groups.most_rows < 2) return;
  fit(spare_, groups.most_rows * sizeof(int32_t));
  if (pool_.current().shape == codegen::Shape::Gpu) return sort_in_work_groups(groups, keys, order);
  fit(words_, groups.most_rows * sizeof(int32_t));
  pool_.over("order_groups", groups.count, groups.starts, keys.fields(), keys.columns(), order,
             spare_, words_);
}

// Either way is right for any crowding, so the choice can rest on an earlier sort.
void GroupSorter::sort_in_work_groups(const Groups& groups, const SortKeys& keys,
                                      device::Buffer& order) {
  constexpr int32_t kLargestForWorkGroup = 1 << 15;
  constexpr int32_t kMostWorkGroups = 512;
  const int32_t rows = groups.most_rows;
  const int32_t most_crowded = std::min(rows / Shared::SMALL_GROUP, groups.count);
  Crowding& crowding = crowding_[groups.subject];
  crowding.is_newer = true;
  pool_.fill(crowding.buffer, 0, crowding.buffer.size());
  fit(counts_, most_crowded * sizeof(int32_t));
  pool_.over("rank_rows", rows, groups.count, groups.starts, keys.fields(), keys.columns(), order,
             spare_, crowding.buffer, counts_);
  std::swap(order, spare_);
  if (most_crowded == 0) return;
  if (crowding.read.largest > kLargestForWorkGroup) return sort_all_rows(groups, keys, order);
  fit(words_, size_t{2} * rows * sizeof(uint32_t));
  pool_.over_groups("sort_crowded", std::min(most_crowded, kMostWorkGroups), rows, groups.starts,
                    keys.fields(), keys.columns(), crowding.buffer, counts_, order, spare_, words_);
}

void GroupSorter::sort_all_rows(const Groups& groups, const SortKeys& keys,
                                const device::Buffer& order) {
  const int32_t rows = groups.most_rows;
  const int32_t blocks = (rows - 1) / Shared::SCAN_BLOCK + 1;
  fit(words_, rows * sizeof(uint32_t));
  fit(other_words_, rows * sizeof(uint32_t));
  fit(counts_, sizeof(int32_t) * Shared::RADIX_DIGITS * blocks);
  pool_.fill(passes_, 0, passes_.size());
  pool_.over_groups("find_all_passes", blocks, groups.count, groups.starts, keys.fields(),
                    keys.columns(), order, passes_);

  // Only the device knows how many passes are needed. The turns beyond those move nothing.
  int turns = 0;
  for (const device::Buffer& column : {keys.groups, keys.vertices, keys.serials})
    turns += column.size() > 0 ? 4 : 0;
  for (const device::Buffer& column : {keys.values, keys.ids}) turns += column.size() > 0 ? 8 : 0;
  std::vector from = {order, words_};
  std::vector to = {spare_, other_words_};
  for (int32_t turn = 0; turn < turns; ++turn) {
    pool_.over_groups("count_block_digits", blocks, groups.count, groups.starts, keys.fields(),
                      keys.columns(), passes_, turn, from, counts_);
    scanner_.scan(counts_, Shared::RADIX_DIGITS * blocks);
    pool_.over_groups("move_blocks", blocks, groups.count, groups.starts, passes_, turn, counts_,
                      from, to);
    std::swap(from, to);
  }
  pool_.over("end_radix_sort", rows, passes_, spare_, order);
}

void GroupSorter::start_reading_crowding() {
  for (auto& [subject, crowding] : crowding_) {
    if (std::exchange(crowding.is_newer, false))
      pool_.start_read(crowding.buffer, 0, std::as_writable_bytes(std::span(&crowding.read, 1)));
  }
}

}  // namespace absim::runtime
