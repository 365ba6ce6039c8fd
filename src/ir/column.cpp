#include "ir/column.h"

#include <algorithm>
#include <cmath>

#include "support/format.h"
#include "support/large_vector.h"
#include "support/row_copies.h"

namespace absim::ir {

std::string to_text(Scalar type, Cell value) {
  if (is_real(type) && std::isnan(value.real())) return "nan";  // the sign varies by device
  switch (type) {
    case Scalar::Bool: return value.integer != 0 ? "true" : "false";
    case Scalar::Float32: return fmt::format("{}", static_cast<float>(value.real()));
    case Scalar::Float64: return fmt::format("{}", value.real());
    default: return std::to_string(value.integer);
  }
}

Column::Column(Scalar type, int width, size_t rows)
    : type_(type), width_(width), bytes_(large_vector<std::byte>(rows * row_bytes())) {}

void Column::fill(Cell value) {
  for (size_t i = 0, count = rows() * width_; i < count; ++i) set(i, value);
}

void Column::push(Cell value) {
  const size_t index = bytes_.size() / size_of(type_);
  bytes_.resize(bytes_.size() + size_of(type_));
  set(index, value);
}

void Column::append(std::span<const std::byte> rows) {
  bytes_.insert(bytes_.end(), rows.begin(), rows.end());
}

Column Column::gather(std::span<const int32_t> rows) const {
  Column result(type_, width_, rows.size());
  gather_rows(bytes().data(), rows, row_bytes(), result.bytes_.data());
  return result;
}

Column Column::converted(Scalar type) const {
  Column result(type, width_, rows());
  for (size_t i = 0; i < rows() * width_; ++i) result.set(i, get(i));
  return result;
}

size_t Table::row_bytes() const {
  size_t bytes = 0;
  for (const Column& column : columns) bytes += column.row_bytes();
  return bytes;
}

void Table::push(std::span<const Cell> row) {
  auto cell = row.begin();
  for (Column& column : columns) {
    for (int i = 0; i < column.width(); ++i) column.push(*cell++);
  }
}

void Table::resize(size_t rows) {
  for (Column& column : columns) column.resize(rows);
}

Table Table::gather(std::span<const int32_t> rows) const {
  Table result;
  for (const Column& column : columns) result.columns.push_back(column.gather(rows));
  return result;
}

void Table::append(const Table& other) {
  for (size_t i = 0; i < other.columns.size(); ++i) columns[i].append(other.columns[i].bytes());
  resize(rows());
}

std::vector<std::byte> Table::pack(size_t first, size_t count) const {
  std::vector<std::byte> packed;
  packed.reserve(count * row_bytes());
  for (const Column& column : columns) {
    const auto bytes =
        column.bytes().subspan(first * column.row_bytes(), count * column.row_bytes());
    packed.insert(packed.end(), bytes.begin(), bytes.end());
  }
  return packed;
}

void Table::append_packed(std::span<const std::byte> packed) {
  const size_t count = packed.size() / std::max<size_t>(row_bytes(), 1);
  for (Column& column : columns) {
    column.append(packed.first(count * column.row_bytes()));
    packed = packed.subspan(count * column.row_bytes());
  }
}

}  // namespace absim::ir
