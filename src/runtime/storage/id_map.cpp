#include "runtime/storage/id_map.h"

#include <algorithm>
#include <bit>

#include "numerics/interface.h"

namespace absim::runtime {

using numerics::Shared;

device::Buffer make_id_map(DevicePool& pool, int64_t first, int32_t rows) {
  return pool.upload(std::vector{Shared::IdMap{first, rows, 0}});
}

device::Buffer make_id_map(DevicePool& pool, const device::Buffer& ids, int32_t rows,
                           const device::Buffer& state) {
  const int32_t has_state = state.size() > 0 ? 1 : 0;
  device::Buffer map = make_id_map(pool, 0, rows);
  pool.over("test_ids", rows, ids, state, has_state, map);
  if (pool.download<Shared::IdMap>(map, 1)[0].consecutive == rows) return map;
  return hash_ids(pool, ids, rows, state);
}

device::Buffer hash_ids(DevicePool& pool, const device::Buffer& ids, int32_t rows,
                        const device::Buffer& state) {
  const size_t slots = std::bit_ceil(size_t{2} + rows + rows / 2);
  device::Buffer map(sizeof(Shared::IdMap) + slots * sizeof(Shared::IdSlot));
  const Shared::IdMap header{.mask = static_cast<uint32_t>(slots - 1)};
  pool.fill(map, 0, map.size());
  pool.write(map, 0, std::as_bytes(std::span(&header, 1)));
  pool.over("insert_ids", rows, ids, state, state.size() > 0 ? 1 : 0, map);
  return map;
}

device::Buffer make_id_map(DevicePool& pool, const std::vector<int64_t>& ids) {
  const auto rows = static_cast<int32_t>(ids.size());
  const bool has_gap =
      std::ranges::adjacent_find(ids, [](int64_t a, int64_t b) { return b != a + 1; }) != ids.end();
  return has_gap ? make_id_map(pool, pool.upload(ids), rows, {})
                 : make_id_map(pool, ids.empty() ? 0 : ids[0], rows);
}

}  // namespace absim::runtime
