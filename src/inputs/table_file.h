// Tables and agents from CSV and HDF5 files, with columns matched to members by name.
#pragma once

#include <string>
#include <vector>

#include "ir/column.h"
#include "ir/sheet.h"
#include "ir/type.h"

namespace absim::inputs {

struct TableFile {
  ir::Table rows;                // a column for each leaf of the type, floats in 64 bits
  std::vector<int32_t> entries;  // the column "timestep", if an agent's file has one
  std::vector<int64_t> lines;    // where each row of a CSV file stands
};

/// An HDF5 path may name a group, as in "run.h5:/snapshots/100/Boid".
TableFile read_table(const std::string& path, const ir::Type& type);

/// Of a path that may go on to name a group.
std::string file_of(const std::string& path);

bool has_column(const ir::Sheet& sheet, const ir::Leaf& leaf);
/// Members without a column start as zeros.
TableFile read_sheet(const ir::Sheet& sheet, const ir::Type& type);

}  // namespace absim::inputs
