// The datasets of one group in a user's HDF5 file, read as the columns of a table.
#pragma once

#include <string>
#include <vector>

#include "io/readers/table_file.h"
#include "io/readers/table_header.h"
#include "io/results/hdf5_file.h"

namespace absim::readers {

struct RowRange {
  int64_t first = 0;
  int64_t count = 0;
};

class Hdf5Group {
 public:
  /// The path may name the group, as in "run.h5:/snapshots/100/Boid". If not, it is the first of
  /// the `usual` ones that the file has, or else the root.
  Hdf5Group(const std::string& path, const std::vector<std::string>& usual);

  const results::Hdf5File file;

  std::string path_of(const std::string& dataset) const {
    return dataset.starts_with('/') ? dataset : group_ + "/" + dataset;
  }
  bool has(const std::string& dataset) const { return file.has(path_of(dataset)); }

  /// Throws unless all the datasets exist and have equally many rows.
  int64_t common_length(const std::vector<std::string>& datasets) const;

  /// The names of the group's own datasets, to be matched as those of a delimited file are.
  const Header& header() const { return header_; }

  /// One number in each row, converted to `type` without loss.
  ir::Column read(const std::string& dataset, ir::Scalar type, RowRange rows) const;

  std::vector<std::string> read_as_texts(const std::string& dataset, RowRange rows) const;

  /// The one dataset of a field, or one for each of its numbers, as in "pos.x" and "pos.y". Empty
  /// if the group has neither.
  std::vector<std::string> datasets_of(const ir::Type& type, const ir::Field& field) const;

  /// Reads those datasets into a table that has the rows already. There are `rules` for each leaf.
  void read_field(const ir::Field& field, const std::vector<std::string>& datasets,
                  const std::vector<ValueRules>& rules, RowRange rows, MemberRows& table) const;

 private:
  /// As Float64 or Long, whichever holds them exactly.
  ir::Column read_numbers(const std::string& name, int width, RowRange rows) const;

  std::string group_;
  Header header_;
};

}  // namespace absim::readers
