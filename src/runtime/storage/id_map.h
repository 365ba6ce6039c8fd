// Finds rows by their ids, on the device. kernels/interface.cl has the layout.
#pragma once

#include "runtime/kernels/device_pool.h"

namespace absim::runtime {

/// For rows that hold consecutive ids.
device::Buffer make_id_map(DevicePool& pool, int64_t first, int32_t rows);

/// If there is a `state`, only the rows that are owned can be found. This waits for the device, to
/// learn how close together the ids lie.
device::Buffer make_id_map(DevicePool& pool, const device::Buffer& ids, int32_t rows,
                           const device::Buffer& state);

/// The same without that wait.
device::Buffer hash_ids(DevicePool& pool, const device::Buffer& ids, int32_t rows,
                        const device::Buffer& state);
device::Buffer make_id_map(DevicePool& pool, const std::vector<int64_t>& ids);

}  // namespace absim::runtime
