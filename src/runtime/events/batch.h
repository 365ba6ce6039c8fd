// Messages of one size, end to end, as kernels and other ranks take them.
#pragma once

#include <tuple>

#include "ir/program.h"
#include "numerics/interface.h"

namespace absim::events {

using Message = numerics::Shared::Message;

inline double time_of(int64_t bits) { return std::bit_cast<double>(bits); }
inline int64_t bits_of(double time) { return std::bit_cast<int64_t>(time); }

/// An event always precedes those that it causes.
inline bool precedes(const Message& a, const Message& b) {
  return std::tie(a.time, a.depth, a.sender, a.serial) <
         std::tie(b.time, b.depth, b.sender, b.serial);
}

/// A Message that is passed by reference brings its members along, so it must lie in a Batch.
class Batch {
 public:
  explicit Batch(int words) : words_(words) {}

  int words() const { return static_cast<int>(words_); }
  size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  Message& operator[](size_t i) { return reinterpret_cast<Message&>(data_[i * words_]); }
  const Message& operator[](size_t i) const {
    return reinterpret_cast<const Message&>(data_[i * words_]);
  }
  std::span<std::byte> bytes() {
    return std::as_writable_bytes(std::span(data_).first(size_ * words_));
  }
  std::span<const std::byte> bytes() const {
    return std::as_bytes(std::span(data_).first(size_ * words_));
  }

  /// New messages are undefined.
  void resize(size_t size) {
    if (size * words_ > data_.size()) grow(size * words_);
    size_ = size;
  }
  void clear() { size_ = 0; }
  Message& push(const Message& message) {
    resize(size_ + 1);
    auto* to = reinterpret_cast<std::byte*>(&data_[(size_ - 1) * words_]);
    const auto* from = reinterpret_cast<const std::byte*>(&message);
    std::memcpy(to, from, sizeof message);
    for (size_t at = sizeof message; at < 8 * words_; at += 8) std::memcpy(to + at, from + at, 8);
    return (*this)[size_ - 1];
  }
  void append(std::span<const std::byte> messages);

  /// Adds a row of an outbox, with its arrays spread out.
  void push_row(const ir::Program& program, int outbox, std::span<const ir::Cell> row);
  void push_rows(const ir::Program& program, int outbox, const ir::Table& rows);

 private:
  void grow(size_t words);

  std::vector<int64_t> data_;
  size_t words_;
  size_t size_ = 0;
};

/// The reverse of Batch::push_row.
std::vector<ir::Cell> row_of(const ir::Program& program, const Message& message);

/// A scalar in the word that it has to itself.
ir::Cell read_word(ir::Scalar type, const void* word);

/// Sorts by target, and each target's messages into their order.
class Sorter {
 public:
  void sort(const Batch& from, Batch& to);

 private:
  std::vector<uint64_t> keys_;  // the target, then the position
  std::vector<uint64_t> spare_;
};

}  // namespace absim::events
