// Tables and agents from CSV and HDF5 files, with columns matched to members by name.
#pragma once

#include "cluster/route.h"
#include "io/readers/input_file.h"
#include "io/readers/value_rules.h"
#include "ir/bindings.h"
#include "ir/column.h"
#include "ir/named_table.h"
#include "ir/type.h"

namespace absim::readers {

/// A column that may say which place or agent each row is for.
struct KeyColumn {
  std::string name;
  bool is_member = false;
  bool is_leading =
      false;  // the first column, or the second, which may follow a data frame's index
  std::vector<std::string> values;
};

/// The values of a type's members, as far as a file alone decides them.
struct MemberRows {
  /// A reference that is given as a name holds this, plus the name's position in `names`.
  static constexpr int64_t kFirstName = INT64_MIN;

  MemberRows() = default;

  /// No rows yet.
  explicit MemberRows(const ir::Type& type);

  /// `index` counts the scalars of the leaf's column, and `text` is what the value was read from.
  void set(int leaf, size_t index, const MemberValue& value, std::string_view text);
  void push(int leaf, const MemberValue& value, std::string_view text);

  /// The id or name that a reference holds, as a text.
  std::string text_of_reference(int64_t held) const;

  ir::Table rows;  // a column for each leaf of the type, floats in 64 bits
  std::vector<std::pair<int, size_t>>
      gaps;  // the leaf and index of each value that is to be a default
  std::vector<std::string> names;
};

/// One rank's rows of a table.
struct TableFile : MemberRows {
  using MemberRows::MemberRows;

  bool is_result = false;        // of a run of absim
  std::vector<int32_t> entries;  // the column "timestep", if an agent's file has one
  std::vector<int64_t> lines;    // where each row of a CSV file stands
  std::vector<KeyColumn> keys;   // for places, and for agents if the file `needs_ids`
  ir::Slices slices;             // of all the rows
  std::vector<int> absent;       // the leaves that the file lacks, all of which have a default

  /// Until this is called, those leaves and the gaps are zeros.
  void fill_in_defaults(const ir::Type& type, const ir::Bindings& bindings);

  /// An error in one of this rank's rows of the file at `path`.
  Error error(const std::string& path, size_t row, const std::string& text) const;
};

ir::Column default_column(const ir::Leaf& leaf, const ir::Bindings& bindings, size_t rows);

/// Collective. An HDF5 path may name a group, as in "run.h5:/snapshots/100/Boid".
TableFile read_table(const InputFile& file, const ir::Type& type,
                     const cluster::Communicator& ranks = {});

/// Of a path that may go on to name a group, a dataset or a variable.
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
