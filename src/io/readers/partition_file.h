// Partitions in METIS's format: a line for each vertex, with the number of its part. Both functions
// are collective.
#pragma once

#include <optional>
#include <string>

#include "cluster/communicator.h"
#include "io/readers/input_file.h"
#include "ir/network.h"

namespace absim::readers {

/// Neighbouring parts are joined if there are more than ranks. If there are fewer, this gives
/// nothing, with a note.
std::optional<ir::Partition> read_partition(const InputFile& file, int32_t vertices,
                                            const cluster::Communicator& ranks);

void write_partition(const std::string& path, const ir::Partition& partition,
                     const cluster::Communicator& ranks);

}  // namespace absim::readers
