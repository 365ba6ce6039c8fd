// The rows of one population on one device: a buffer for each column, which grows and shrinks.
#pragma once

#include <map>

#include "ir/program.h"
#include "runtime/kernels/device_pool.h"

namespace absim::runtime {

class Store {
 public:
  Store(DevicePool& pool, const ir::Population& population);

  int32_t rows() const { return rows_; }
  const device::Buffer& column(int column) const { return buffers_[column]; }
  std::vector<device::Buffer>& columns() { return buffers_; }
  int buffers() const { return static_cast<int>(buffers_.size()); }
  size_t row_bytes(int column) const { return row_bytes_[column]; }

  /// Agents have one more column, for whether a row is OWNED, GHOST or DEAD.
  int state_column() const { return static_cast<int>(population_.columns.size()); }
  const device::Buffer& state() const { return buffers_[state_column()]; }

  /// New rows are undefined.
  void resize(int32_t rows);
  void reserve(int32_t rows);
  /// Like `resize`, but keeps much more room, for rows that will soon be back.
  void truncate(int32_t rows);

  /// Like `resize`, but all rows become undefined.
  void reuse(int32_t rows);
  void clear_rows(int32_t first, int32_t count);

  /// A buffer to write a column's next values to, and the exchange of the two.
  device::Buffer take_spare(int column);
  void return_spare(int column, device::Buffer spare);
  void replace(int column, device::Buffer next);
  void release_spares() { spares_.clear(); }

  /// Appends agents of which only `columns` are given, in that order.
  void append(const ir::Table& rows, std::span<const int> columns, uint8_t state);
  void append(const Store& other);
  void write(int32_t first, const ir::Table& rows);

  /// Keeps the first `count` rows named in `order`, in that order. With a `tally`, only as many are
  /// moved as that counts.
  void permute(const device::Buffer& order, int32_t count, bool has_ghosts,
               const device::Buffer& tally = {});
  /// Copies a buffer for each column to the rows named in `list`, as many as the `tally` counts.
  void scatter(const device::Buffer& list, int32_t most, const device::Buffer& tally,
               std::span<const device::Buffer> columns);

  ir::Column download(int column, int32_t count);

  /// Copies the `count` rows named in `list` from or to a table of `columns`.
  ir::Table gather(const device::Buffer& list, int32_t count, std::span<const int> columns);
  void scatter(const device::Buffer& list, const ir::Table& rows, std::span<const int> columns);
  /// Into a table that has those columns already, and as many rows as are listed.
  void gather(const device::Buffer& list, std::span<const int> columns, ir::Table& rows);

  ir::Table empty_table(std::span<const int> columns) const;
  std::vector<int> all_columns() const;

 private:
  void reallocate(int64_t capacity);
  device::Buffer allocate(int column) const;

  /// The list, if the host can copy its rows itself. That spares a launch, and a copy by way of the
  /// staging buffer.
  std::optional<std::span<const int32_t>> list_on_host(const device::Buffer& list, size_t count);

  /// Fits the staging buffer to a table, and returns where each column starts.
  std::vector<int64_t> stage(const ir::Table& rows);

  DevicePool& pool_;
  const ir::Population& population_;
  std::vector<size_t> row_bytes_;
  std::vector<device::Buffer> buffers_;
  std::multimap<size_t, device::Buffer> spares_;  // by the bytes in a row
  device::Buffer staging_;
  int32_t rows_ = 0;
  int64_t capacity_ = 0;
};

}  // namespace absim::runtime
