// Sorts a store's rows by cell on the device, and drops the dead ones.
#pragma once

#include <array>

#include "runtime/space/lattice.h"
#include "runtime/storage/store.h"

namespace absim::runtime {

/// A store's columns for the three axes of a lattice.
using Axes = std::array<int, 3>;

/// The rows of a store that are not dead.
struct LiveRows {
  int32_t owned;
  int32_t ghosts;
};

/// All populations share one Sorter, so that they share its scratch memory.
class Sorter {
 public:
  explicit Sorter(DevicePool& pool) : pool_(pool) {}

  /// Counts the present rows into their cells while messages travel. More rows may be appended
  /// before the `sort` that follows.
  void count_ahead(Store& store, const space::Lattice& cells, const Axes& axes,
                   device::Buffer& starts);

  /// Leaves the first row of each cell in `starts`.
  void sort(Store& store, const space::Index& index, const Axes& axes, LiveRows living,
            device::Buffer& starts);

  /// Only drops the dead rows.
  void compact(Store& store, LiveRows living);

  /// Groups messages by the row of their receiver, as an ir::Mail describes. Those for an id that
  /// is not in the map are left out.
  void sort_messages(const Store& messages, ir::Mail::Order order, const device::Buffer& id_map,
                     int32_t rows, device::Buffer& starts, device::Buffer& sequence);

  /// Three buffers of `rows` ints, to use until the next sort.
  std::array<device::Buffer, 3> scratch(int32_t rows);
  void release() { keys_ = slots_ = order_ = {}; }

 private:
  void group_by_cell(Store& store, const space::Lattice& cells, const Axes& axes,
                     device::Buffer& starts);
  void scan(const device::Buffer& values, int32_t count);
  /// As suits a GPU. Each level scans the totals of the blocks of the one below.
  void scan_in_blocks(const device::Buffer& values, int32_t count, size_t level);

  DevicePool& pool_;
  device::Buffer keys_;
  device::Buffer slots_;
  device::Buffer order_;
  std::array<device::Buffer, 4> sums_;  // by level
  int32_t counted_ = 0;                 // rows, by `count_ahead`
};

}  // namespace absim::runtime
