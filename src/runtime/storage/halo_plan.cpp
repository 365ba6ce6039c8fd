#include "runtime/storage/halo_plan.h"

namespace absim::runtime {

HaloPlan::Side::Side(DevicePool& pool, const Rows& lists) {
  std::vector<int32_t> all;
  for (const auto& [rank, list] : lists) {
    counts[rank] = static_cast<int32_t>(list.size());
    all.insert(all.end(), list.begin(), list.end());
  }
  total = static_cast<int32_t>(all.size());
  rows = pool.upload(all);
}

HaloPlan::HaloPlan(DevicePool& pool, const Rows& sent, const Rows& received)
    : sent_(pool, sent), received_(pool, received) {}

void HaloPlan::refresh(Store& store, std::span<const int> columns,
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
