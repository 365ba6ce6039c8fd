// Gives whole numbers of any size the positions 0, 1, 2..., for use as indexes.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <span>
#include <vector>

#include "support/large_vector.h"

namespace absim {

/// A hash table with open addressing. std::unordered_map takes four times the memory, and follows
/// a pointer for each key.
template <typename Key>
class KeyTable {
 public:
  /// The key's position, in the order in which the keys were first seen.
  int32_t position(Key key) {
    if (2 * keys_.size() >= slots_.size()) grow();
    Slot& slot = slots_[slot_of(key)];
    if (slot.position < 0) {
      slot = {key, static_cast<int32_t>(keys_.size())};
      keys_.push_back(key);
    }
    return slot.position;
  }

  /// The same, or -1 for a key that has not been seen.
  int32_t find(Key key) const { return slots_.empty() ? -1 : slots_[slot_of(key)].position; }

  const std::vector<Key>& keys() const { return keys_; }

 private:
  struct Slot {
    Key key = 0;
    int32_t position = -1;
  };

  size_t slot_of(Key key) const {
    size_t at = static_cast<uint64_t>(key) * 0x9e3779b97f4a7c15 >> shift_;
    while (slots_[at].position >= 0 && slots_[at].key != key) at = (at + 1) & (slots_.size() - 1);
    return at;
  }

  void grow() {
    const size_t size = std::max<size_t>(2 * slots_.size(), 64);
    discard(slots_);
    slots_ = large_vector<Slot>(size);
    shift_ = 64 - std::countr_zero(size);
    for (int32_t i = 0; i < std::ssize(keys_); ++i) slots_[slot_of(keys_[i])] = {keys_[i], i};
  }

  std::vector<Slot> slots_;
  std::vector<Key> keys_;
  int shift_ = 0;
};

/// In ascending order, each once. None may be negative.
inline std::vector<int32_t> sorted_distinct(std::vector<int32_t> numbers) {
  const size_t words = numbers.empty() ? 0 : std::ranges::max(numbers) / 64 + 1;
  if (words > numbers.size()) {
    std::ranges::sort(numbers);
    numbers.erase(std::unique(numbers.begin(), numbers.end()), numbers.end());
    return numbers;
  }
  // They are so many that a bit for each possible number takes about as much memory as they do.
  std::vector<uint64_t> bits(words);
  for (const int32_t number : numbers) bits[number / 64] |= uint64_t{1} << number % 64;
  discard(numbers);
  for (size_t word = 0; word < words; ++word) {
    for (uint64_t left = bits[word]; left != 0; left &= left - 1)
      numbers.push_back(static_cast<int32_t>(64 * word + std::countr_zero(left)));
  }
  return numbers;
}

}  // namespace absim
