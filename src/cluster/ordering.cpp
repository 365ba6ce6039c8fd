#include "cluster/ordering.h"

#include <algorithm>
#include <array>

#include "support/large_vector.h"

namespace absim::cluster {
namespace {

/// Cuts the range of ids that are in use into one equal part for each rank.
ir::Table deal_by_id(const Communicator& ranks, ir::Table rows) {
  if (ranks.size() == 1) return rows;
  const ir::Column ids = rows.columns[0];
  std::array<int64_t, 2> bounds = {-INT64_MAX, 0};  // the least is negated
  for (size_t i = 0; i < ids.rows(); ++i) {
    bounds = {std::max(bounds[0], -ids.get(i).integer), std::max(bounds[1], ids.get(i).integer)};
  }
  ranks.max(bounds);
  const int64_t share = std::max<int64_t>(bounds[1] + bounds[0], 0) / ranks.size() + 1;
  return deal(ranks, std::move(rows), [&](size_t row) {
    return static_cast<int>((ids.get(row).integer + bounds[0]) / share);
  });
}

/// The rows may be in order already, as the lines of a grid usually are.
bool is_in_order(const Communicator& ranks, const ir::Column& ids) {
  const auto id = [&](size_t row) { return ids.get(row).integer; };
  bool is_sorted = true;
  for (size_t row = 1; row < ids.rows() && is_sorted; ++row) is_sorted = id(row - 1) < id(row);
  if (ranks.total(is_sorted ? 0 : 1) > 0) return false;
  std::vector<int64_t> ends(2 * ranks.size(), -1);
  if (ids.rows() > 0) {
    ends[2 * ranks.rank()] = id(0);
    ends[2 * ranks.rank() + 1] = id(ids.rows() - 1);
  }
  ranks.max(ends);
  std::erase(ends, -1);
  return std::ranges::is_sorted(ends);
}

template <typename Key>
std::vector<int32_t> order_by(size_t rows, const Key& key) {
  std::vector<int32_t> order = numbers_from(0, rows);
  if (std::ranges::is_sorted(order, {}, key)) return order;
  // The keys move with their rows, since looking each up would miss the cache.
  using Keyed = std::pair<std::decay_t<decltype(key(0))>, int32_t>;
  std::vector<Keyed> keyed = large_vector<Keyed>(rows);
  for (const int32_t row : order) keyed[row] = {key(row), row};
  std::ranges::sort(keyed, {}, &Keyed::first);
  std::ranges::transform(keyed, order.begin(), &Keyed::second);
  return order;
}

/// Ids are distinct and usually dense, and then each can be dropped straight into its place.
std::vector<int32_t> order_by_id(const ir::Column& ids) {
  const auto id = [&](size_t row) { return ids.get(row).integer; };
  int64_t least = INT64_MAX;
  int64_t greatest = 0;
  for (size_t row = 0; row < ids.rows(); ++row) {
    least = std::min(least, id(row));
    greatest = std::max(greatest, id(row));
  }
  if (ids.rows() == 0 || static_cast<size_t>(greatest - least) > 4 * ids.rows())
    return order_by(ids.rows(), id);
  std::vector<int32_t> order(greatest - least + 1, -1);
  for (size_t row = 0; row < ids.rows(); ++row) order[id(row) - least] = static_cast<int32_t>(row);
  std::erase(order, -1);
  return order;
}

}  // namespace

ir::Table deal(const Communicator& ranks, ir::Table rows,
               const std::function<int(size_t)>& rank_of) {
  if (ranks.size() == 1) return rows;
  std::map<int, std::vector<int32_t>> shares;
  for (size_t row = 0; row < rows.rows(); ++row)
    shares[rank_of(row)].push_back(static_cast<int32_t>(row));
  Messages outgoing;
  for (const auto& [rank, share] : shares) outgoing[rank] = rows.gather(share).pack();
  rows = rows.gather({});
  for (const auto& [rank, bytes] : ranks.exchange(std::move(outgoing))) rows.append_packed(bytes);
  return rows;
}

std::vector<int32_t> positions_of(std::span<const int64_t> wanted, std::span<const int64_t> among) {
  const auto id = [&](size_t row) { return among[row]; };
  const std::vector<int32_t> order = order_by(among.size(), id);
  std::vector<int32_t> positions;
  positions.reserve(wanted.size());
  auto next = order.begin();
  for (const int64_t each : wanted) {
    // Ids usually ascend, and then each follows the one before.
    if (next == order.end() || id(*next) != each)
      next = std::ranges::lower_bound(order, each, {}, id);
    positions.push_back(next != order.end() && id(*next) == each ? *next++ : -1);
  }
  return positions;
}

Slice sorted_by_id(const Communicator& ranks, ir::Table rows) {
  if (!is_in_order(ranks, rows.columns[0])) {
    rows = deal_by_id(ranks, std::move(rows));
    const std::vector<int32_t> order = order_by_id(rows.columns[0]);
    for (ir::Column& column : rows.columns) column = column.gather(order);
  }
  const auto count = static_cast<int64_t>(rows.rows());
  return {std::move(rows), ranks.total_before(count), ranks.total(count)};
}

// A sample of the keys cuts them into a part for each rank.
Slice sorted_by_keys(const Communicator& ranks, ir::Table rows) {
  using Key = std::array<int64_t, 3>;
  const auto keys_of = [](const ir::Table& table) {
    std::vector<Key> keys(table.rows());
    for (size_t row = 0; row < keys.size(); ++row) {
      for (size_t i = 0; i < Key().size(); ++i) keys[row][i] = table.columns[i].get(row).integer;
    }
    return keys;
  };
  const int64_t total = ranks.total(static_cast<int64_t>(rows.rows()));
  if (ranks.size() > 1 && total > 0) {
    constexpr int64_t kSamplesForRank = 32;
    const std::vector<Key> keys = keys_of(rows);
    std::vector<Key> sample;
    for (size_t row = 0; row < keys.size(); row += total / (kSamplesForRank * ranks.size()) + 1)
      sample.push_back(keys[row]);
    sample = ranks.joined(sample);
    std::ranges::sort(sample);
    rows = deal(ranks, std::move(rows), [&](size_t row) {
      return static_cast<int>((std::ranges::upper_bound(sample, keys[row]) - sample.begin()) *
                              ranks.size() / (std::ssize(sample) + 1));
    });
  }
  const std::vector<Key> keys = keys_of(rows);
  const std::vector<int32_t> order =
      order_by(keys.size(), [&](size_t row) -> const Key& { return keys[row]; });
  for (ir::Column& column : rows.columns) column = column.gather(order);
  return {std::move(rows), ranks.total_before(std::ssize(keys)), total};
}

}  // namespace absim::cluster
