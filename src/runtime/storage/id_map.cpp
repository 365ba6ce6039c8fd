#include "runtime/storage/id_map.h"

#include <algorithm>
#include <bit>

#include "numerics/interface.h"

namespace absim::runtime {

using numerics::Shared;

namespace {

size_t slots_for(int32_t rows) { return std::bit_ceil(size_t{2} + rows + rows / 2); }

device::Buffer map_with_table(DevicePool& pool, const Shared::IdMap& header,
                              const device::Buffer& ids, int32_t rows,
                              const device::Buffer& state) {
  const bool is_hashed = header.mask != 0;
  device::Buffer map(sizeof header + (is_hashed ? (header.mask + size_t{1}) * sizeof(Shared::IdSlot)
                                                : header.ids * sizeof(int32_t)));
  pool.fill(map, 0, map.size(), is_hashed ? 0 : 0xff);
  pool.write(map, 0, std::as_bytes(std::span(&header, 1)));
  pool.over("insert_ids", rows, ids, state, state.size() > 0 ? 1 : 0, map);
  return map;
}

}  // namespace

device::Buffer make_id_map(DevicePool& pool, int64_t first, int32_t rows) {
  return pool.upload(std::vector{Shared::IdMap{first, rows}});
}

device::Buffer make_id_map(DevicePool& pool, const device::Buffer& ids, int32_t rows,
                           const device::Buffer& state) {
  const device::Buffer found =
      pool.upload(std::vector{Shared::IdRange{0, INT32_MAX, INT32_MIN, 1}});
  pool.over("find_id_range", rows, ids, state, state.size() > 0 ? 1 : 0, found);
  const Shared::IdRange range = pool.download<Shared::IdRange>(found, 1)[0];
  if (range.is_consecutive != 0) return make_id_map(pool, range.origin, rows);
  if (range.least > range.greatest) return make_id_map(pool, 0, 0);

  // Of the two tables, the smaller is the faster.
  const int64_t span = int64_t{range.greatest} - range.least + 1;
  const bool is_exact = range.least > INT32_MIN && range.greatest < INT32_MAX && span < INT32_MAX;
  if (!is_exact || span * sizeof(int32_t) > slots_for(rows) * sizeof(Shared::IdSlot))
    return hash_ids(pool, ids, rows, state);
  return map_with_table(
      pool, {.first = range.origin + range.least, .ids = static_cast<int32_t>(span), .has_gaps = 1},
      ids, rows, state);
}

device::Buffer hash_ids(DevicePool& pool, const device::Buffer& ids, int32_t rows,
                        const device::Buffer& state) {
  return map_with_table(pool, {.mask = static_cast<uint32_t>(slots_for(rows) - 1)}, ids, rows,
                        state);
}

device::Buffer make_id_map(DevicePool& pool, const std::vector<int64_t>& ids) {
  const auto rows = static_cast<int32_t>(ids.size());
  const bool has_gap =
      std::ranges::adjacent_find(ids, [](int64_t a, int64_t b) { return b != a + 1; }) != ids.end();
  return has_gap ? make_id_map(pool, pool.upload(ids), rows, {})
                 : make_id_map(pool, ids.empty() ? 0 : ids[0], rows);
}

}  // namespace absim::runtime
