// Rasters: files with one number for each cell of a grid.
#pragma once

#include <array>
#include <functional>
#include <memory>
#include <optional>
#include <span>

#include "io/readers/input_file.h"

namespace absim::readers {

class Raster {
 public:
  /// Takes the number of a line along x, which counts from the lowest y and z, and its values.
  /// A cell without data is NaN.
  using TakeLine = std::function<void(int64_t line, std::span<const double> values)>;

  virtual ~Raster() = default;

  /// Gives the lines from `first` up to `end`, in any order.
  virtual void read(int64_t first, int64_t end, const TakeLine& take) const = 0;

  int dimensions = 2;
  std::array<int64_t, 3> size{1, 1, 1};

  // Where the raster lies, if the file says so.
  std::optional<std::array<double, 3>> min;
  std::optional<std::array<double, 3>> cell;
};

/// How the numbers in a file stand for the values of its cells.
struct Packing {
  std::optional<double> no_data;
  double scale = 1;
  double offset = 0;

  /// The scenario's key `no_data` replaces that of the file.
  void take_key(const InputFile& file);

  void unpack(std::span<double> numbers) const;
};

/// Null unless the dataset has so many `dimensions`.
std::unique_ptr<Raster> open_hdf5_raster(const InputFile& input, const std::string& dataset,
                                         int dimensions);

}  // namespace absim::readers
