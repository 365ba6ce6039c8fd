// HDF5 datasets of the shape (h, w) or (d, h, w), whose first row is that of the lowest y.
#include <algorithm>

#include "cluster/communicator.h"
#include "io/readers/raster.h"
#include "io/readers/table_file.h"
#include "io/results/hdf5_file.h"
#include "support/error.h"

namespace absim::readers {
namespace {

class Hdf5Raster : public Raster {
 public:
  Hdf5Raster(const InputFile& input, results::Hdf5File file, std::string dataset)
      : file_(std::move(file)), dataset_(std::move(dataset)) {
    const std::vector<int64_t> shape = file_.shape(dataset_);
    dimensions = static_cast<int>(shape.size());
    std::ranges::reverse_copy(shape, size.begin());
    attributes_ = file_.attributes(dataset_);
    attributes_.merge(file_.attributes(dataset_.substr(0, dataset_.rfind('/')) + "/."));
    min = along_axes("origin", 0);
    cell = along_axes("cell_size", 1);
    for (const char* name : {"missing_value", "_FillValue", "no_data", "nodata"}) {
      if (attributes_.contains(name)) packing_.no_data = attributes_[name][0];
    }
    if (attributes_.contains("scale_factor")) packing_.scale = attributes_["scale_factor"][0];
    if (attributes_.contains("add_offset")) packing_.offset = attributes_["add_offset"][0];
    packing_.take_key(input);
  }

  void read(int64_t first, int64_t end, const TakeLine& take) const override {
    const int64_t lines_in_row = dimensions == 3 ? size[1] : 1;
    const int64_t rows_at_once = std::max<int64_t>((1 << 22) / (lines_in_row * size[0]), 1);
    for (int64_t line = first; line < end;) {
      const int64_t row = line / lines_in_row;
      const int64_t rows = std::min(rows_at_once, (end - 1) / lines_in_row + 1 - row);
      auto values =
          cluster::from_bytes<double>(file_.read(dataset_, ir::Scalar::Float64, row, rows).bytes());
      packing_.unpack(values);
      for (; line < std::min(end, (row + rows) * lines_in_row); ++line)
        take(line, std::span(values).subspan((line - row * lines_in_row) * size[0], size[0]));
    }
  }

 private:
  /// An attribute of one number for all axes, or of one for each, with x first.
  std::optional<std::array<double, 3>> along_axes(const std::string& name, double otherwise) const {
    if (!attributes_.contains(name)) return std::nullopt;
    const std::vector<double>& given = attributes_.at(name);
    if (given.size() != 1 && std::ssize(given) != dimensions)
      throw bad_file(file_.path(), 0, "the attribute '{}' of '{}' needs 1 or {} numbers, not {}",
                     name, dataset_, dimensions, given.size());
    std::array values = {otherwise, otherwise, otherwise};
    for (int axis = 0; axis < dimensions; ++axis) values[axis] = given[axis % given.size()];
    return values;
  }

  results::Hdf5File file_;
  std::string dataset_;
  Packing packing_;
  std::map<std::string, std::vector<double>> attributes_;  // of the dataset, or else of its group
};

}  // namespace

std::unique_ptr<Raster> open_hdf5_raster(const InputFile& input, const std::string& dataset,
                                         int dimensions) {
  results::Hdf5File file = results::Hdf5File::open(file_of(input.path));
  if (std::ssize(file.shape(dataset)) != dimensions) return nullptr;
  return std::make_unique<Hdf5Raster>(input, std::move(file), dataset);
}

}  // namespace absim::readers
