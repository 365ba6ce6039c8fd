#include "cluster/id_directory.h"

#include <algorithm>
#include <array>
#include <bit>

#include "cluster/route.h"
#include "support/key_table.h"

namespace absim::cluster {
namespace {

constexpr int kBlock = 64;

/// Which of 64 consecutive ids a rank has.
struct IdBlock {
  int64_t number;
  uint64_t bits;
  int64_t rank;
};

std::vector<IdBlock> blocks_of(std::span<const int64_t> ids, int rank) {
  KeyTable<int64_t> numbers;
  std::vector<IdBlock> blocks;
  for (auto id = ids.begin(); id != ids.end();) {
    const int64_t number = *id / kBlock;
    const int32_t at = numbers.position(number);
    if (at == std::ssize(blocks)) blocks.push_back({number, 0, rank});
    uint64_t bits = 0;
    for (; id != ids.end() && *id / kBlock == number; ++id) bits |= uint64_t{1} << *id % kBlock;
    blocks[at].bits |= bits;
  }
  return blocks;
}

/// From the least up to beyond the greatest.
std::pair<int64_t, int64_t> range_of(std::span<const int64_t> ids) {
  if (ids.empty()) return {INT64_MAX, 0};
  const auto [least, greatest] = std::ranges::minmax(ids);
  return {least, greatest + 1};
}

}  // namespace

// Each time that the load is evened out, a rank may get another range.
std::optional<std::vector<IdDirectory::Range>> IdDirectory::ranges_of(std::span<const int64_t> ids,
                                                                      int rank) {
  const auto [first, end] = range_of(ids);
  if (end - first == std::ssize(ids)) return std::vector<Range>{{first, end, rank}};
  constexpr size_t kMostRanges = 16;
  std::vector<Range> ranges;
  for (const int64_t id : ids) {
    if (ranges.empty() || ranges.back().end != id) ranges.push_back({id, id, rank});
    if (ranges.size() > kMostRanges) return std::nullopt;
    ++ranges.back().end;
  }
  return ranges;
}

IdDirectory::IdDirectory(Communicator ranks, std::span<const int64_t> own)
    : ranks_(std::move(ranks)) {
  const std::optional<std::vector<Range>> ranges = ranges_of(own, ranks_.rank());
  has_ranges_ = !ranks_.any(!ranges);
  if (has_ranges_ && ranges) {
    ranges_ = ranks_.joined(*ranges);
    std::ranges::sort(ranges_, {}, &Range::first);
    return;
  }
  std::vector<IdBlock> blocks = blocks_of(own, ranks_.rank());
  const Route homes(ranks_, blocks.size(),
                    [&](size_t i) { return blocks[i].number % ranks_.size(); });
  for (const IdBlock& block : homes.send(std::move(blocks))) {
    const size_t start = size_t{kBlock} * numbers_.position(block.number);
    if (start == owners_.size()) owners_.resize(start + kBlock, -1);
    for (uint64_t bits = block.bits; bits != 0; bits &= bits - 1)
      owners_[start + std::countr_zero(bits)] = static_cast<int32_t>(block.rank);
  }
}

std::vector<int32_t> IdDirectory::owners_of(std::vector<int64_t> ids) const {
  std::vector<int32_t> owners;
  if (has_ranges_) {
    owners.assign(ids.size(), ranks_.rank());
    for (size_t i = 0; i < ids.size() && !ranges_.empty(); ++i) {
      // The ids are in no order, so a bisection with branches would guess wrong half of the time.
      const Range* range = ranges_.data();
      for (size_t count = ranges_.size(); count > 1; count -= count / 2)
        range += count / 2 * (range[count / 2].first <= ids[i] ? 1 : 0);
      if (range->first <= ids[i] && ids[i] < range->end)
        owners[i] = static_cast<int32_t>(range->rank);
    }
    return owners;
  }
  const Route homes(ranks_, ids.size(), [&](size_t i) {
    return std::max<int64_t>(ids[i], 0) / kBlock % ranks_.size();
  });
  for (const int64_t id : homes.send(std::move(ids))) {
    const int64_t block = id < 0 ? -1 : numbers_.find(id / kBlock);
    owners.push_back(block < 0 ? -1 : owners_[kBlock * block + id % kBlock]);
  }
  owners = homes.reply(std::move(owners));
  std::ranges::replace(owners, -1, ranks_.rank());
  return owners;
}

std::vector<int64_t> roster_of(const Communicator& ranks, std::span<const int64_t> own) {
  const auto [first, end] = range_of(own);
  int64_t count = std::ssize(own);
  std::array bounds = {-first, end};
  ranks.sum_and_max({&count, 1}, bounds);
  if (count == 0 || bounds[0] + bounds[1] == count) return {count, count == 0 ? 0 : -bounds[0]};

  std::vector<IdBlock> blocks = ranks.joined(blocks_of(own, ranks.rank()));
  std::ranges::sort(blocks, {}, &IdBlock::number);
  std::vector<int64_t> roster = {count, -1};
  roster.reserve(count + 2);
  for (auto block = blocks.begin(); block != blocks.end();) {
    const int64_t number = block->number;
    uint64_t bits = 0;
    for (; block != blocks.end() && block->number == number; ++block) bits |= block->bits;
    for (; bits != 0; bits &= bits - 1) roster.push_back(kBlock * number + std::countr_zero(bits));
  }
  return roster;
}

}  // namespace absim::cluster
