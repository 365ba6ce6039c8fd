// Sorts rows on the device: agents by cell, messages by receiver, and newborns by parent.
#pragma once

#include <array>
#include <optional>

#include "runtime/space/lattice.h"
#include "runtime/storage/group_sorter.h"
#include "runtime/storage/store.h"

namespace absim::runtime {

/// A store's columns for the three axes of a lattice.
using Axes = std::array<int, 3>;

/// The rows of a store that are not dead.
struct LiveRows {
  int32_t owned;
  int32_t ghosts;
  device::Buffer tally;  // in place of both, if only the device knows
};

/// All populations share one Sorter, so that they share its scratch memory.
class Sorter {
 public:
  explicit Sorter(DevicePool& pool) : groups(pool), pool_(pool), scanner_(pool) {}

  /// Counts the present rows into their cells while messages travel. More rows may be appended
  /// before the `sort` that follows.
  void count_ahead(Store& store, const space::Lattice& cells, const Axes& axes,
                   device::Buffer& starts);
  /// Leaves the first row of each cell in `starts`.
  void sort(Store& store, const space::Index& index, const Axes& axes, const LiveRows& living,
            device::Buffer& starts);
  /// Only drops the dead rows.
  void compact(Store& store, const LiveRows& living);
  /// Groups messages by the row of their receiver, as an ir::Mail describes. Those for an id that
  /// is not in the map are left out.
  void sort_messages(const Store& messages, const ir::Mail& mail, const device::Buffer& id_map,
                     int32_t rows, device::Buffer& starts, device::Buffer& sequence);

  /// Three buffers of `rows` ints, to use until the next sort.
  std::array<device::Buffer, 3> scratch(int32_t rows);
  void release();

  GroupSorter groups;

 private:
  DevicePool& pool_;
  Scanner scanner_;
  device::Buffer keys_;
  device::Buffer slots_;
  device::Buffer order_;
  int32_t counted_ = 0;  // rows, by `count_ahead`
};

}  // namespace absim::runtime
