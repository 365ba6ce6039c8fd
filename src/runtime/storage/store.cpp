#include "runtime/storage/store.h"

#include <utility>

#include "numerics/interface.h"
#include "support/error.h"
#include "support/large_vector.h"
#include "support/row_copies.h"
#include "support/strings.h"

namespace absim::runtime {
namespace {

// The last vector of rows may reach this far beyond the end.
constexpr int64_t kPadding = numerics::Shared::WIDEST;
constexpr int64_t kLeastCapacity = 256;
constexpr int kColumnsAtOnce = 8;
constexpr size_t kLargeColumn = size_t{16} << 20;

/// One column's part in the kernel `copy_rows`.
struct Copy {
  device::Buffer from;
  device::Buffer to;
  size_t row_bytes = 0;
  int64_t offset = 0;
};

enum Direction : int32_t { kGather, kScatter };

void copy_rows(DevicePool& pool, Direction direction, const device::Buffer& list, int32_t count,
               std::span<const Copy> copies, const device::Buffer& tally = {}) {
  for (size_t first = 0; first < copies.size(); first += kColumnsAtOnce) {
    std::array<int32_t, kColumnsAtOnce> sizes{};
    std::array<int64_t, kColumnsAtOnce> offsets{};
    std::vector<device::Buffer> pairs(2 * sizes.size());
    for (size_t i = 0; i < sizes.size() && first + i < copies.size(); ++i) {
      const Copy& copy = copies[first + i];
      sizes[i] = static_cast<int32_t>(copy.row_bytes);
      offsets[i] = copy.offset;
      pairs[2 * i] = copy.from;
      pairs[2 * i + 1] = copy.to;
    }
    pool.over("copy_rows", count, tally, tally.size() > 0 ? 1 : 0, list, direction, sizes, offsets,
              pairs);
  }
}

}  // namespace

Store::Store(DevicePool& pool, const ir::Population& population)
    : pool_(pool), population_(population) {
  for (const ir::ColumnSpec& column : population.columns)
    row_bytes_.push_back(size_of(column.type) * column.width);
  if (!population.is_place()) row_bytes_.push_back(1);
  buffers_.resize(row_bytes_.size());
  reallocate(1);
}

device::Buffer Store::allocate(int column) const {
  const size_t bytes = (capacity_ + kPadding) * row_bytes_[column];
  pool_.with_failover([&] {
    const device::Description& device = pool_.device().description();
    if (bytes <= device.largest_buffer) return;
    throw device::Failure(fmt::format(
        "there is not enough memory for {} rows of {} on one rank: a buffer of {} holds at most {}",
        with_commas(capacity_), population_.name(), device.name,
        human_bytes(static_cast<double>(device.largest_buffer))));
  });
  return device::Buffer(bytes);
}

void Store::reallocate(int64_t capacity) {
  spares_.clear();
  capacity_ = capacity;
  for (int column = 0; column < std::ssize(buffers_); ++column) {
    const device::Buffer old = std::exchange(buffers_[column], allocate(column));
    pool_.copy(old, buffers_[column], 0, rows_ * row_bytes_[column]);
    if (old.size() > kLargeColumn) pool_.finish();  // frees one column before the next grows
  }
}

void Store::reserve(int32_t rows) {
  // The first rows get no slack, since most populations never grow.
  if (rows > capacity_) reallocate(rows_ == 0 ? rows : int64_t{rows} + rows / 4 + kLeastCapacity);
}

void Store::resize(int32_t rows) {
  reserve(rows);
  rows_ = rows;
  if (capacity_ > 4 * (rows + kLeastCapacity)) reallocate(2 * int64_t{rows} + kLeastCapacity);
}

void Store::truncate(int32_t rows) {
  rows_ = rows;
  if (capacity_ > 32 * (rows + kLeastCapacity)) resize(rows);
}

void Store::reuse(int32_t rows) {
  rows_ = 0;
  if (rows > capacity_ || capacity_ > 8 * (rows + kLeastCapacity))
    reallocate(2 * int64_t{rows} + kLeastCapacity);
  rows_ = rows;
}

void Store::clear_rows(int32_t first, int32_t count) {
  for (size_t column = 0; column < buffers_.size(); ++column) {
    pool_.fill(buffers_[column], first * row_bytes_[column], count * row_bytes_[column]);
  }
}

device::Buffer Store::take_spare(int column) {
  auto spare = spares_.extract(row_bytes_[column]);
  return spare ? spare.mapped() : allocate(column);
}

void Store::return_spare(int column, device::Buffer spare) {
  spare.discard();
  spares_.emplace(row_bytes_[column], std::move(spare));
}

void Store::replace(int column, device::Buffer next) {
  return_spare(column, std::exchange(buffers_[column], std::move(next)));
}

void Store::append(const ir::Table& rows, std::span<const int> columns, uint8_t state) {
  const int32_t first = rows_;
  resize(first + static_cast<int32_t>(rows.rows()));
  for (size_t i = 0; i < columns.size(); ++i) {
    pool_.write(buffers_[columns[i]], first * row_bytes_[columns[i]], rows.columns[i].bytes());
  }
  pool_.fill(this->state(), first, rows.rows(), state);
}

void Store::append(const Store& other) {
  const int32_t first = rows_;
  if (first == 0) {
    buffers_ = other.buffers_;
    spares_.clear();
    rows_ = other.rows_;
    capacity_ = other.capacity_;
    return;
  }
  resize(first + other.rows_);
  for (size_t column = 0; column < buffers_.size(); ++column) {
    pool_.copy(other.buffers_[column], buffers_[column], first * row_bytes_[column],
               other.rows_ * row_bytes_[column]);
  }
}

void Store::write(int32_t first, const ir::Table& rows) {
  for (size_t column = 0; column < rows.columns.size(); ++column) {
    pool_.write(buffers_[column], first * row_bytes_[column], rows.columns[column].bytes());
  }
}

void Store::permute(const device::Buffer& order, int32_t count, bool has_ghosts,
                    const device::Buffer& tally) {
  if (!has_ghosts && count < rows_) pool_.fill(state(), 0, count, numerics::Shared::OWNED);
  // Each column of a batch needs a spare, which only a small population can afford.
  const size_t batch = count < (1 << 18) ? kColumnsAtOnce : 1;
  std::vector<int> columns = all_columns();
  std::erase_if(columns, [&](int column) { return population_.columns[column].is_scratch; });
  if (has_ghosts) columns.push_back(state_column());
  for (size_t first = 0; first < columns.size(); first += batch) {
    const std::span some =
        std::span(columns).subspan(first, std::min(batch, columns.size() - first));
    std::vector<Copy> copies;
    for (const int column : some)
      copies.push_back({buffers_[column], take_spare(column), row_bytes_[column]});
    copy_rows(pool_, kGather, order, count, copies, tally);
    for (size_t i = 0; i < some.size(); ++i) replace(some[i], copies[i].to);
  }
  if (tally.size() == 0) resize(count);
}

void Store::scatter(const device::Buffer& list, int32_t most, const device::Buffer& tally,
                    std::span<const device::Buffer> columns) {
  std::vector<Copy> copies;
  for (size_t column = 0; column < columns.size(); ++column)
    copies.push_back({columns[column], buffers_[column], row_bytes_[column]});
  copy_rows(pool_, kScatter, list, most, copies, tally);
}

ir::Column Store::download(int column, int32_t count) {
  const ir::ColumnSpec spec = column == state_column() ? ir::ColumnSpec{.type = ir::Scalar::Bool}
                                                       : population_.columns[column];
  ir::Column values(spec.type, spec.width, count);
  pool_.read(buffers_[column], 0, values.bytes());
  return values;
}

std::optional<std::span<const int32_t>> Store::list_on_host(const device::Buffer& list,
                                                            size_t count) {
  if (pool_.devices().size() > 1 || pool_.current().shape != codegen::Shape::Cpu)
    return std::nullopt;
  const std::byte* listed = pool_.device().readable_on_host(list);
  if (listed == nullptr) return std::nullopt;
  return std::span(reinterpret_cast<const int32_t*>(listed), count);
}

std::vector<int64_t> Store::stage(const ir::Table& rows) {
  std::vector<int64_t> offsets = {0};
  for (const ir::Column& column : rows.columns)
    offsets.push_back(offsets.back() + (std::ssize(column.bytes()) + 7) / 8 * 8);
  fit(staging_, offsets.back());
  return offsets;
}

ir::Table Store::gather(const device::Buffer& list, int32_t count, std::span<const int> columns) {
  ir::Table rows = empty_table(columns);
  rows.resize(count);
  gather(list, columns, rows);
  return rows;
}

void Store::gather(const device::Buffer& list, std::span<const int> columns, ir::Table& rows) {
  const auto count = static_cast<int32_t>(rows.rows());
  if (count == 0) return;
  if (const auto listed = list_on_host(list, count)) {
    for (size_t i = 0; i < columns.size(); ++i)
      gather_rows(pool_.device().readable_on_host(buffers_[columns[i]]), *listed,
                  row_bytes_[columns[i]], rows.columns[i].bytes().data());
    return;
  }
  const std::vector<int64_t> offsets = stage(rows);
  std::vector<Copy> copies;
  for (size_t i = 0; i < columns.size(); ++i)
    copies.push_back({buffers_[columns[i]], staging_, row_bytes_[columns[i]], offsets[i]});
  copy_rows(pool_, kGather, list, count, copies);
  for (size_t i = 0; i < columns.size(); ++i)
    pool_.start_read(staging_, offsets[i], rows.columns[i].bytes());
  pool_.finish();
}

void Store::scatter(const device::Buffer& list, const ir::Table& rows,
                    std::span<const int> columns) {
  if (const auto listed = list_on_host(list, rows.rows())) {
    for (size_t i = 0; i < columns.size(); ++i)
      scatter_rows(rows.columns[i].bytes().data(), *listed, row_bytes_[columns[i]],
                   pool_.device().writable_on_host(buffers_[columns[i]]));
    return;
  }
  const std::vector<int64_t> offsets = stage(rows);
  std::vector<Copy> copies;
  for (size_t i = 0; i < columns.size(); ++i) {
    pool_.write(staging_, offsets[i], rows.columns[i].bytes());
    copies.push_back({staging_, buffers_[columns[i]], row_bytes_[columns[i]], offsets[i]});
  }
  copy_rows(pool_, kScatter, list, static_cast<int32_t>(rows.rows()), copies);
}

ir::Table Store::empty_table(std::span<const int> columns) const {
  ir::Table table;
  for (const int column : columns)
    table.columns.emplace_back(population_.columns[column].type, population_.columns[column].width);
  return table;
}

std::vector<int> Store::all_columns() const { return numbers_from(0, population_.columns.size()); }

}  // namespace absim::runtime
