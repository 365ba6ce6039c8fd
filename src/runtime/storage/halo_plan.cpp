#include "runtime/storage/halo_plan.h"

#include <algorithm>
#include <cstring>
#include <utility>

#include "support/bytes.h"

namespace absim::runtime {

namespace {

/// Appends the number of rows that differ, their positions and their values. Where that would be
/// longer, it appends all the values without positions.
void pack_changes(std::span<const std::byte> now, std::span<const std::byte> last, size_t row_bytes,
                  cluster::Bytes& message) {
  constexpr size_t kRowsAtOnce = 8;
  const auto differs = [&](size_t row, size_t rows) {
    return std::memcmp(&now[row * row_bytes], &last[row * row_bytes], rows * row_bytes) != 0;
  };
  const size_t rows = now.size() / row_bytes;
  const size_t most = now.size() / (row_bytes + sizeof(int32_t));
  std::vector<int32_t> changed = {0};
  for (size_t first = 0; first < rows && changed.size() <= most; first += kRowsAtOnce) {
    const size_t end = std::min(first + kRowsAtOnce, rows);
    if (!differs(first, end - first)) continue;
    for (size_t row = first; row < end; ++row) {
      if (differs(row, 1)) changed.push_back(static_cast<int32_t>(row));
    }
  }
  const auto append = [&](std::span<const std::byte> bytes) {
    message.insert(message.end(), bytes.begin(), bytes.end());
  };
  const bool sends_all = changed.size() > most;
  if (sends_all) changed.resize(1);
  changed[0] = static_cast<int32_t>(sends_all ? rows : changed.size() - 1);
  append(std::as_bytes(std::span(changed)));
  if (sends_all) append(now);
  for (const int32_t row : std::span(changed).subspan(1))
    append(now.subspan(row * row_bytes, row_bytes));
}

/// The reverse, which takes its part off the front of the message.
void unpack_changes(std::span<const std::byte>& message, size_t row_bytes,
                    std::span<std::byte> values) {
  const auto take = [&](size_t bytes) {
    return std::exchange(message, message.subspan(bytes)).first(bytes);
  };
  const size_t count = cluster::from_bytes<int32_t>(take(sizeof(int32_t)))[0];
  if (count * row_bytes == values.size()) {
    copy_bytes(take(values.size()), values.data());
    return;
  }
  for (const int32_t row : cluster::from_bytes<int32_t>(take(count * sizeof(int32_t))))
    copy_bytes(take(row_bytes), &values[row * row_bytes]);
}

}  // namespace

HaloPlan::Side::Side(DevicePool& pool, const Rows& lists) {
  std::vector<int32_t> all;
  for (const auto& [rank, list] : lists) {
    counts[rank] = static_cast<int32_t>(list.size());
    all.insert(all.end(), list.begin(), list.end());
  }
  total = static_cast<int32_t>(all.size());
  rows = pool.upload(all);
}

HaloPlan::HaloPlan(DevicePool& pool, const Rows& sent, const Rows& received, bool sends_changes)
    : sent_(pool, sent), received_(pool, received), sends_changes_(sends_changes) {}

void HaloPlan::refresh(Store& store, std::span<const int> columns,
                       const cluster::Communicator& ranks, const cluster::Meanwhile& meanwhile) {
  sends_changes_ ? send_changes(store, columns, ranks, meanwhile)
                 : send_all(store, columns, ranks, meanwhile);
}

// Both sides start from zeros. All the ghosts are written even so, since a step leaves them
// undefined in the columns that it writes.
void HaloPlan::send_changes(Store& store, std::span<const int> columns,
                            const cluster::Communicator& ranks,
                            const cluster::Meanwhile& meanwhile) {
  ir::Table values = store.empty_table(columns);
  for (size_t i = 0; i < columns.size(); ++i) {
    if (spare_.contains(columns[i])) values.columns[i] = std::move(spare_[columns[i]]);
  }
  values.resize(sent_.total);
  store.gather(sent_.rows, columns, values);
  cluster::Messages outgoing;
  ir::Table ghosts;
  for (size_t i = 0; i < columns.size(); ++i) {
    const ir::Column& now = values.columns[i];
    const auto last_of = [&](Side& side) -> ir::Column& {
      return side.last.try_emplace(columns[i], now.type(), now.width(), side.total).first->second;
    };
    size_t first = 0;
    for (const auto& [rank, count] : sent_.counts) {
      const size_t bytes = count * now.row_bytes();
      pack_changes(now.bytes().subspan(first, bytes), last_of(sent_).bytes().subspan(first, bytes),
                   now.row_bytes(), outgoing[rank]);
      first += bytes;
    }
    ghosts.columns.push_back(std::move(last_of(received_)));
    spare_[columns[i]] = std::exchange(last_of(sent_), std::move(values.columns[i]));
  }
  std::set<int> peers;
  for (const Side* side : {&sent_, &received_}) {
    for (const auto& entry : side->counts) peers.insert(entry.first);
  }
  const cluster::Messages incoming = ranks.exchange_among(peers, std::move(outgoing), meanwhile);
  size_t first = 0;
  for (const auto& [rank, count] : received_.counts) {
    std::span message(incoming.at(rank));
    for (ir::Column& column : ghosts.columns)
      unpack_changes(
          message, column.row_bytes(),
          column.bytes().subspan(first * column.row_bytes(), count * column.row_bytes()));
    first += count;
  }
  store.scatter(received_.rows, ghosts, columns);
  for (size_t i = 0; i < columns.size(); ++i)
    received_.last[columns[i]] = std::move(ghosts.columns[i]);
}

void HaloPlan::send_all(Store& store, std::span<const int> columns,
                        const cluster::Communicator& ranks,
                        const cluster::Meanwhile& meanwhile) const {
  const ir::Table values = store.gather(sent_.rows, sent_.total, columns);
  cluster::Messages outgoing;
  size_t first = 0;
  for (const auto& [rank, count] : sent_.counts) {
    outgoing[rank] = values.pack(first, count);
    first += count;
  }
  cluster::Messages incoming;
  for (const auto& [rank, count] : received_.counts)
    incoming[rank].resize(count * values.row_bytes());
  ranks.exchange(outgoing, incoming, meanwhile);

  ir::Table ghosts = store.empty_table(columns);
  for (const auto& entry : incoming) ghosts.append_packed(entry.second);
  store.scatter(received_.rows, ghosts, columns);
}

}  // namespace absim::runtime
