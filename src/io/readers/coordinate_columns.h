// Matches the rows of a table with the cells of a grid, by their coordinates.
#pragma once

#include <array>
#include <optional>

#include "io/readers/table_file.h"

namespace absim::readers {

/// 0 for a column such as "x", "lon" or "pxcor", and 1 and 2 likewise.
std::optional<int> axis_named(const std::string& column);

/// Collective. For each of this rank's rows, its cell along one axis of the grid, or nothing if
/// some row has none. `is_on_map` takes the values for the grid's own units. Otherwise they must be
/// evenly spaced, and the least is that of the first cell.
std::optional<std::vector<int32_t>> cells_along(int axis, const KeyColumn& column,
                                                const ir::Space& space, bool is_on_map,
                                                const cluster::Communicator& ranks);

}  // namespace absim::readers
