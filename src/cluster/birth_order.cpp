#include "cluster/birth_order.h"

#include <algorithm>
#include <bit>
#include <numeric>
#include <utility>

namespace absim::cluster {
namespace {

struct Key {
  int64_t parent;
  int32_t order;
  int32_t arrival;  // its position among those that the sorting rank has got

  bool operator<(const Key& other) const {
    return parent != other.parent ? parent < other.parent : order < other.order;
  }
};

/// What a reply starts with. The positions of the receiver's keys follow.
enum Head { kCount, kLeast, kGreatest, kPositions };

/// A counting sort by the leading bits leaves only a few keys to compare with each other.
std::vector<Key> sorted(const std::vector<Key>& keys) {
  if (keys.empty()) return {};
  const auto [least, greatest] = std::ranges::minmax(keys, {}, &Key::parent);
  const int shift =
      std::bit_width(static_cast<uint64_t>(greatest.parent - least.parent) / keys.size());
  const auto bucket = [shift, first = least.parent](const Key& key) {
    return (key.parent - first) >> shift;
  };
  std::vector<int32_t> ends(bucket(greatest) + 1);
  for (const Key& key : keys) ++ends[bucket(key)];
  std::exclusive_scan(ends.begin(), ends.end(), ends.begin(), 0);
  std::vector<Key> result(keys.size());
  for (const Key& key : keys) result[ends[bucket(key)]++] = key;
  for (int32_t begin = 0; const int32_t end : ends)
    std::sort(result.begin() + std::exchange(begin, end), result.begin() + end);
  return result;
}

Messages replies_to(const Messages& questions, int ranks) {
  std::vector<Key> keys;
  for (const auto& entry : questions)
    std::ranges::copy(from_bytes<Key>(entry.second), std::back_inserter(keys));
  for (int32_t arrival = 0; Key & key : keys) key.arrival = arrival++;
  keys = sorted(keys);
  std::vector<int64_t> positions(keys.size());
  for (int64_t position = 0; const Key& key : keys) positions[key.arrival] = position++;

  Messages replies;
  auto next = positions.begin();
  for (int rank = 0; rank < ranks && !keys.empty(); ++rank) {
    std::vector<int64_t> reply = {std::ssize(keys), keys.front().parent, keys.back().parent};
    const auto count = static_cast<ptrdiff_t>(
        questions.contains(rank) ? questions.at(rank).size() / sizeof(Key) : 0);
    reply.insert(reply.end(), next, next + count);
    next += count;
    replies[rank] = to_bytes(reply);
  }
  return replies;
}

Key key_in(const ir::Table& keys, size_t row) {
  return {keys.columns[0].get(row).integer, static_cast<int32_t>(keys.columns[1].get(row).integer)};
}

BirthOrder::Numbers number_few(const Communicator& ranks, const ir::Table& keys, int64_t most) {
  std::vector<Key> all(most * ranks.size(), {.parent = -1});
  for (size_t row = 0; row < keys.rows(); ++row) all[most * ranks.rank() + row] = key_in(keys, row);
  ranks.all_gather_in_place(std::as_writable_bytes(std::span(all)), std::vector(ranks.size(), most),
                            sizeof(Key));
  std::erase_if(all, [](const Key& key) { return key.parent < 0; });
  all = sorted(all);
  BirthOrder::Numbers numbers{.total = std::ssize(all)};
  for (size_t row = 0; row < keys.rows(); ++row)
    numbers.own.push_back(std::lower_bound(all.begin(), all.end(), key_in(keys, row)) -
                          all.begin());
  return numbers;
}

}  // namespace

BirthOrder::Numbers BirthOrder::number(const Communicator& ranks, const ir::Table& keys,
                                       int64_t most) {
  constexpr int64_t kFew = 512;
  if (most * ranks.size() <= kFew) return number_few(ranks, keys, most);
  const int64_t share = (greatest_ - least_) / ranks.size() + 1;
  std::vector<int> sorters(keys.rows());
  std::vector<std::vector<Key>> shares(ranks.size());
  for (size_t row = 0; row < keys.rows(); ++row) {
    const Key key = key_in(keys, row);
    sorters[row] =
        static_cast<int>(std::clamp<int64_t>((key.parent - least_) / share, 0, ranks.size() - 1));
    shares[sorters[row]].push_back(key);
  }
  Messages questions;
  for (int rank = 0; rank < ranks.size(); ++rank) {
    if (!shares[rank].empty()) questions[rank] = to_bytes(shares[rank]);
  }

  Numbers numbers;
  std::vector<std::vector<int64_t>> replies(ranks.size());
  for (const auto& [sorter, bytes] :
       ranks.relay(replies_to(ranks.relay(std::move(questions)), ranks.size()))) {
    std::vector<int64_t>& reply = replies[sorter] = from_bytes<int64_t>(bytes);
    for (int64_t& position : std::span(reply).subspan(kPositions)) position += numbers.total;
    if (numbers.total == 0) least_ = reply[kLeast];
    greatest_ = reply[kGreatest];
    numbers.total += reply[kCount];
  }
  std::vector<size_t> next(ranks.size(), kPositions);
  for (const int sorter : sorters) numbers.own.push_back(replies[sorter][next[sorter]++]);
  return numbers;
}

}  // namespace absim::cluster
