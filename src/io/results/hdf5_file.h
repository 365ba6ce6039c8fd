// An HDF5 file, as columns and attributes under slash-separated names. Groups appear as needed.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <variant>
#include <vector>

#include "cluster/communicator.h"
#include "ir/column.h"

namespace absim::results {

using Attribute =
    std::variant<int64_t, double, std::string, std::vector<int64_t>, std::vector<double>>;

/// Where one rank's rows go in a dataset.
struct Extent {
  int64_t offset = 0;
  int64_t total = 0;
  bool is_matrix = false;  // N x k, even if k is 1
};

/// Every rank of a created file makes the same calls, in the same order.
class Hdf5File {
 public:
  static bool is_one(const std::string& path);

  /// `compression` is gzip's level for the larger datasets, or 0 for none.
  static Hdf5File create(const std::string& path, const cluster::Communicator& ranks = {},
                         int compression = 0);
  static Hdf5File open(const std::string& path);

  Hdf5File(Hdf5File&&) noexcept;
  Hdf5File& operator=(Hdf5File&&) noexcept;
  ~Hdf5File();

  const std::string& path() const;

  void make_group(const std::string& name);

  /// If the dataset exists, this writes further rows of it.
  void write(const std::string& name, const ir::Column& rows, const Extent& extent);
  void write_text(const std::string& name, const std::string& text);
  /// The texts of all ranks, end to end.
  void write_texts(const std::string& name, const std::vector<std::string>& texts);
  void set_attribute(const std::string& object, const std::string& name, const Attribute& value);
  void flush();

  /// Unlike the destructor, this reports a failure to write.
  void close();

  bool has(const std::string& name) const;

  std::vector<std::string> children(const std::string& group) const;
  /// Of all that lie anywhere below a group, by their whole names.
  std::vector<std::string> datasets(const std::string& group) const;
  bool is_text(const std::string& name) const;
  bool is_group(const std::string& name) const;

  /// True if the dataset holds whole numbers that may be too great for a long.
  bool is_unsigned_long(const std::string& name) const;

  bool has_attribute(const std::string& object, const std::string& name) const;
  /// Those that hold numbers.
  std::map<std::string, std::vector<double>> attributes(const std::string& object) const;

  /// The length of each axis. Empty if the name is not that of a dataset.
  std::vector<int64_t> shape(const std::string& name) const;
  int64_t width(const std::string& name) const;
  int64_t rows(const std::string& name) const;
  ir::Scalar type(const std::string& name) const;

  /// A negative `count` reads to the end. Unsigned longs that are read as longs keep their bits.
  ir::Column read(const std::string& name, ir::Scalar as, int64_t offset = 0,
                  int64_t count = -1) const;
  std::string read_text(const std::string& name) const;
  std::vector<std::string> read_texts(const std::string& name, int64_t offset = 0,
                                      int64_t count = -1) const;
  int64_t integer_attribute(const std::string& object, const std::string& name) const;

 private:
  struct Impl;
  explicit Hdf5File(std::unique_ptr<Impl> impl);
  std::unique_ptr<Impl> impl_;
};

}  // namespace absim::results
