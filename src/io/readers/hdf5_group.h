// The datasets of one group in a user's HDF5 file, read as the columns of a table.
#pragma once

#include <string>
#include <vector>

#include "io/results/hdf5_file.h"
#include "ir/type.h"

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
  /// Those that stand in the group itself.
  std::vector<std::string> datasets() const;
  /// Throws unless all the datasets exist and have equally many rows.
  int64_t common_length(const std::vector<std::string>& datasets) const;

  /// `width` numbers in each row, converted to `type` without loss.
  ir::Column read(const std::string& dataset, ir::Scalar type, int width, RowRange rows) const;
  std::vector<std::string> read_as_texts(const std::string& dataset, RowRange rows) const;
  /// A column for each leaf of the type, from a dataset for each of its `fields_of`.
  ir::Table read_members(const ir::Type& type, RowRange rows) const;

 private:
  std::string group_;
};

std::vector<std::string> datasets_for(const ir::Type& type);

}  // namespace absim::readers
