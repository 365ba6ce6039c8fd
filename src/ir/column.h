// Scalars and typed arrays of them, laid out as on the devices.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <span>
#include <string>
#include <vector>

namespace absim::ir {

/// A model's `float` is Float64 or Float32, as the scenario's precision says.
enum class Scalar : uint8_t { Bool, Int, Long, Float32, Float64 };

constexpr bool is_real(Scalar type) { return type == Scalar::Float32 || type == Scalar::Float64; }

constexpr size_t size_of(Scalar type) {
  if (type == Scalar::Bool) return 1;
  return type == Scalar::Int || type == Scalar::Float32 ? 4 : 8;
}

/// One scalar of any type, widened to 64 bits. All bits clear is false, 0 and 0.0.
struct Cell {
  int64_t integer = 0;

  static Cell of_real(double value) { return {std::bit_cast<int64_t>(value)}; }
  double real() const { return std::bit_cast<double>(integer); }
};

/// The shortest text that reads back as the same value.
std::string to_text(Scalar type, Cell value);

/// Rows of `width` scalars each.
class Column {
 public:
  explicit Column(Scalar type = Scalar::Int, int width = 1, size_t rows = 0);
  /// Read-only scalars in memory that other processes may share. Copies refer to the same memory.
  Column(Scalar type, std::shared_ptr<const std::byte> shared, size_t bytes)
      : type_(type), width_(1), shared_(std::move(shared)), shared_bytes_(bytes) {}

  Scalar type() const { return type_; }
  int width() const { return width_; }
  size_t row_bytes() const { return size_of(type_) * width_; }
  size_t rows() const { return bytes().size() / row_bytes(); }
  std::span<std::byte> bytes() { return bytes_; }
  std::span<const std::byte> bytes() const {
    return shared_ ? std::span(shared_.get(), shared_bytes_) : std::span(bytes_);
  }

  /// `index` counts scalars, not rows.
  Cell get(size_t index) const {
    switch (type_) {
      case Scalar::Bool: return {read<uint8_t>(index)};
      case Scalar::Int: return {read<int32_t>(index)};
      case Scalar::Float32: return Cell::of_real(read<float>(index));
      default: return {read<int64_t>(index)};
    }
  }

  void set(size_t index, Cell value) {
    switch (type_) {
      case Scalar::Bool: return write(index, static_cast<uint8_t>(value.integer));
      case Scalar::Int: return write(index, static_cast<int32_t>(value.integer));
      case Scalar::Float32: return write(index, static_cast<float>(value.real()));
      default: return write(index, value.integer);
    }
  }

  /// New rows are zero.
  void resize(size_t rows) { bytes_.resize(rows * row_bytes()); }
  void push(Cell value);
  void fill(Cell value);
  void append(std::span<const std::byte> rows);
  Column gather(std::span<const int32_t> rows) const;

  /// Between the two precisions, or between int and long.
  Column converted(Scalar type) const;

 private:
  template <typename T>
  T read(size_t index) const {
    T value;
    std::memcpy(&value, bytes().data() + index * sizeof(T), sizeof(T));
    return value;
  }

  template <typename T>
  void write(size_t index, T value) {
    std::memcpy(bytes_.data() + index * sizeof(T), &value, sizeof(T));
  }

  Scalar type_;
  int width_;
  std::vector<std::byte> bytes_;
  std::shared_ptr<const std::byte> shared_;
  size_t shared_bytes_ = 0;
};

template <typename Number>
Column column_of(Scalar type, const std::vector<Number>& numbers) {
  Column column(type);
  column.append(std::as_bytes(std::span(numbers)));
  return column;
}

/// Columns with equally many rows: agents or records on the host.
struct Table {
  std::vector<Column> columns;

  size_t rows() const { return columns.empty() ? 0 : columns.front().rows(); }
  size_t row_bytes() const;
  void resize(size_t rows);

  /// One row, with its arrays spread out.
  void push(std::span<const Cell> row);
  Table gather(std::span<const int32_t> rows) const;

  /// `other` may lack the last columns; they are filled with zeros.
  void append(const Table& other);

  /// The columns end to end, for a message; and the reverse.
  std::vector<std::byte> pack() const { return pack(0, rows()); }
  std::vector<std::byte> pack(size_t first, size_t count) const;
  void append_packed(std::span<const std::byte> packed);
};

}  // namespace absim::ir
