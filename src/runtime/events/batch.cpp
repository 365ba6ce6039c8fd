#include "runtime/events/batch.h"

#include <algorithm>
#include <numeric>

#include "ir/message_layout.h"
#include "support/bytes.h"
#include "support/large_vector.h"

namespace absim::events {

using ir::Cell;
using ir::Outbox;
using ir::Scalar;

static_assert(sizeof(Message) == ir::kHeadWords * sizeof(int64_t));
static_assert(std::endian::native == std::endian::little, "a narrow scalar lies first in its word");

void Batch::grow(size_t words) {
  std::vector<int64_t> larger = large_vector<int64_t>(std::max(words, data_.size() * 3 / 2));
  std::copy_n(data_.begin(), size_ * words_, larger.begin());
  data_ = std::move(larger);
}

void Batch::append(std::span<const std::byte> messages) {
  const size_t before = bytes().size();
  resize(size_ + messages.size() / (8 * words_));
  copy_bytes(messages, bytes().data() + before);
}

void Batch::push_row(const ir::Program& program, int outbox, std::span<const Cell> row) {
  resize(size_ + 1);
  const auto field = [&](int column) { return static_cast<int32_t>(row[column].integer); };
  (*this)[size_ - 1] = {row[Outbox::kTime].integer, field(Outbox::kDepth),  field(Outbox::kParent),
                        field(Outbox::kOrder),      field(Outbox::kTarget), outbox};
  auto word = data_.begin() + static_cast<ptrdiff_t>((size_ - 1) * words_) + ir::kHeadWords;
  for (const Cell cell : row.subspan(first_leaf(program.outboxes[outbox]))) *word++ = cell.integer;
}

void Batch::push_rows(const ir::Program& program, int outbox, const ir::Table& rows) {
  std::vector<Cell> row(rows.columns.size());
  for (size_t i = 0; i < rows.rows(); ++i) {
    std::ranges::transform(rows.columns, row.begin(),
                           [&](const ir::Column& column) { return column.get(i); });
    push_row(program, outbox, row);
  }
}

Cell read_word(Scalar type, const void* word) {
  int64_t bits = 0;
  std::memcpy(&bits, word, size_of(type));
  return {type == Scalar::Int ? static_cast<int32_t>(bits) : bits};
}

std::vector<Cell> row_of(const ir::Program& program, const Message& message) {
  const Outbox& outbox = program.outboxes[message.kind];
  std::vector<Cell> row = {
      {message.sender}, {message.serial}, {message.time}, {message.depth}, {message.target}};
  row.resize(first_leaf(outbox));
  const auto* word = reinterpret_cast<const int64_t*>(&message) + ir::kHeadWords;
  for (const ir::ColumnSpec& column : std::span(outbox.columns).subspan(row.size())) {
    for (int i = 0; i < column.width; ++i) row.push_back(read_word(column.type, word++));
  }
  return row;
}

void Sorter::sort(const Batch& from, Batch& to) {
  constexpr int kDigitBits = 11;
  constexpr size_t kDigits = size_t{1} << kDigitBits;
  keys_.resize(from.size());
  uint64_t used = 0;
  for (size_t i = 0; i < from.size(); ++i)
    used |= keys_[i] = uint64_t{static_cast<uint32_t>(from[i].target)} << 32 | i;
  if (keys_.size() < kDigits / 8) std::ranges::sort(keys_);
  for (int shift = 32; keys_.size() >= kDigits / 8 && shift < 64 && used >> shift != 0;
       shift += kDigitBits) {
    std::array<uint32_t, kDigits> next{};
    for (const uint64_t key : keys_) ++next[(key >> shift) % kDigits];
    std::exclusive_scan(next.begin(), next.end(), next.begin(), 0U);
    spare_.resize(keys_.size());
    for (const uint64_t key : keys_) spare_[next[(key >> shift) % kDigits]++] = key;
    keys_.swap(spare_);
  }
  const auto message = [&](uint64_t key) -> const Message& {
    return from[static_cast<uint32_t>(key)];
  };
  to.clear();
  for (auto first = keys_.begin(); first != keys_.end();) {
    const auto last = std::find_if(first + 1, keys_.end(),
                                   [&](uint64_t key) { return (key ^ *first) >> 32 != 0; });
    if (last - first > 1)
      std::sort(first, last,
                [&](uint64_t a, uint64_t b) { return precedes(message(a), message(b)); });
    for (; first != last; ++first) {
      constexpr int kAhead = 16;
      if (keys_.end() - first > kAhead) __builtin_prefetch(&message(first[kAhead]));
      to.push(message(*first));
    }
  }
}

}  // namespace absim::events
