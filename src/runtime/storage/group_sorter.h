// Orders the rows within each of some groups, at about the same cost however large the groups are.
#pragma once

#include <map>

#include "numerics/interface.h"
#include "runtime/storage/scanner.h"

namespace absim::runtime {

/// The columns to sort by, as in kernels/sort.cl. Only the ids are required.
struct SortKeys {
  device::Buffer groups;
  device::Buffer vertices;
  device::Buffer values;
  device::Buffer ids;
  device::Buffer serials;
  bool descends = false;  // in the values

  int32_t fields() const;
  std::vector<device::Buffer> columns() const { return {groups, vertices, values, ids, serials}; }
};

struct Groups {
  const void* subject;  // sorts of one subject are expected to be about as crowded as the last
  device::Buffer starts;
  int32_t count;
  int32_t most_rows;
};

class GroupSorter {
 public:
  explicit GroupSorter(DevicePool& pool) : pool_(pool), scanner_(pool) {}

  /// `order` lists the rows group by group. It may become another buffer.
  void sort(const Groups& groups, const SortKeys& keys, device::Buffer& order);
  /// Just before a wait, so that learning how crowded the last sorts were takes none of its own.
  void start_reading_crowding();
  void release() { spare_ = words_ = other_words_ = counts_ = {}; }

 private:
  struct Crowding {
    device::Buffer buffer{sizeof(numerics::Shared::Crowding)};
    numerics::Shared::Crowding read{};
    bool is_newer = false;  // the buffer
  };

  void sort_in_work_groups(const Groups& groups, const SortKeys& keys, device::Buffer& order);
  void sort_all_rows(const Groups& groups, const SortKeys& keys, const device::Buffer& order);

  DevicePool& pool_;
  Scanner scanner_;
  std::map<const void*, Crowding> crowding_;
  device::Buffer spare_;
  device::Buffer words_;
  device::Buffer other_words_;
  device::Buffer counts_;
  device::Buffer passes_{sizeof(uint32_t)};
};

}  // namespace absim::runtime
