// Tables and agents from CSV and HDF5 files, with columns matched to members by name.
#pragma once

#include "cluster/route.h"
#include "io/readers/input_file.h"
#include "ir/bindings.h"
#include "ir/column.h"
#include "ir/named_table.h"
#include "ir/type.h"

namespace absim::readers {

/// A column that may say which place each row is for.
struct KeyColumn {
  std::string name;
  bool is_member = false;
  bool is_leading =
      false;  // the first column, or the second, which may follow a data frame's index
  std::vector<std::string> values;
};

/// One rank's rows of a table.
struct TableFile {
  /// No rows yet.
  explicit TableFile(const ir::Type& type);

  ir::Table rows;                // a column for each leaf of the type, floats in 64 bits
  std::vector<int32_t> entries;  // the column "timestep", if an agent's file has one
  std::vector<int64_t> lines;    // where each row of a CSV file stands
  std::vector<KeyColumn> keys;   // only for places
  ir::Slices slices;             // of all the rows
  std::vector<int> absent;       // the leaves that the file lacks, all of which have a default

  /// Until this is called, those leaves are zeros.
  void fill_in_defaults(const ir::Type& type, const ir::Bindings& bindings);
};

ir::Column default_column(const ir::Leaf& leaf, const ir::Bindings& bindings, size_t rows);

/// Collective. An HDF5 path may name a group, as in "run.h5:/snapshots/100/Boid".
TableFile read_table(const InputFile& file, const ir::Type& type,
                     const cluster::Communicator& ranks = {});

/// Of a path that may go on to name a group.
std::string file_of(const std::string& path);

bool is_hdf5(const std::string& path);

bool has_column(const ir::NamedTable& table, const ir::Leaf& leaf);
/// Members without a column start as zeros.
TableFile read_named_table(const ir::NamedTable& table, const ir::Type& type,
                           const cluster::Communicator& ranks = {});

// The readers of the two formats. Each is defined in the file of its name.
TableFile read_csv_table(const InputFile& file, const ir::Type& type,
                         const cluster::Communicator& ranks);
TableFile read_hdf5_table(const InputFile& file, const ir::Type& type,
                          const cluster::Communicator& ranks);

/// The column that makes an agent enter later, unless its type has a member of that name.
constexpr const char* kEntryColumn = "timestep";
bool may_have_entries(const ir::Type& type);

}  // namespace absim::readers
