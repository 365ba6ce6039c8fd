#include "io/readers/resampling.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "io/readers/gdal.h"

namespace absim::readers {
namespace {

const std::map<std::string, GDALResampleAlg> kMethods = {{"nearest", GRA_NearestNeighbour},
                                                         {"bilinear", GRA_Bilinear},
                                                         {"cubic", GRA_Cubic},
                                                         {"average", GRA_Average},
                                                         {"mode", GRA_Mode},
                                                         {"median", GRA_Med},
                                                         {"min", GRA_Min},
                                                         {"max", GRA_Max},
                                                         {"sum", GRA_Sum}};

/// Some lines of a raster, in memory. Its corner and cells are in units of the grid's cells.
class Strip {
 public:
  Strip(const Gdal& gdal, int64_t width, std::vector<double> values, std::array<double, 2> corner,
        std::array<double, 2> cell)
      : gdal_(gdal),
        width_(static_cast<int>(width)),
        height_(static_cast<int>(std::ssize(values) / width)),
        dataset_(gdal->GDALCreate(gdal->GDALGetDriverByName("MEM"), "", width_, height_, 1,
                                  GDT_Float64, nullptr)) {
    if (!dataset_) throw std::bad_alloc();
    std::array transform = {corner[0], cell[0], 0.0, corner[1], 0.0, cell[1]};
    gdal->GDALSetGeoTransform(dataset_.get(), transform.data());
    gdal->GDALSetRasterNoDataValue(gdal->GDALGetRasterBand(dataset_.get(), 1), NAN);
    transfer(GF_Write, values);
  }

  GDALDatasetH dataset() const { return dataset_.get(); }

  void transfer(GDALRWFlag direction, std::vector<double>& values) const {
    if (gdal_->GDALRasterIO(gdal_->GDALGetRasterBand(dataset_.get(), 1), direction, 0, 0, width_,
                            height_, values.data(), width_, height_, GDT_Float64, 0, 0) != CE_None)
      throw failure("cannot resample a raster: {}", gdal_->CPLGetLastErrorMsg());
  }

 private:
  const Gdal& gdal_;
  int width_;
  int height_;
  GdalDataset dataset_;
};

class ResampledRaster : public Raster {
 public:
  ResampledRaster(const Raster& source, const ir::Space& grid, GDALResampleAlg method,
                  std::string path)
      : source_(source), method_(method), path_(std::move(path)) {
    for (const int axis : {0, 1}) {
      size[axis] = grid.size[axis];
      side_[axis] = static_cast<double>(size[axis]) / static_cast<double>(source.size[axis]);
      if (!grid.is_scaled || !source.min || !source.cell) continue;
      corner_[axis] = ((*source.min)[axis] - grid.min[axis]) / grid.cell[axis];
      side_[axis] = (*source.cell)[axis] / grid.cell[axis];
    }
  }

  // GDAL's result can depend on where a strip begins, so the strips are the same on any ranks.
  void read(int64_t first, int64_t end, const TakeLine& take) const override {
    constexpr double kCellsAtOnce = 1 << 22;
    const double cells_for_line =
        std::max(static_cast<double>(size[0]), static_cast<double>(source_.size[0]) / side_[1]);
    const auto height = static_cast<int64_t>(std::max(kCellsAtOnce / cells_for_line, 1.0));
    for (int64_t start = first / height * height; start < end; start += height) {
      const int64_t lines = std::min(height, size[1] - start);
      const std::vector<double> values = resample(start, lines);
      for (int64_t line = std::max(start, first); line < std::min(start + lines, end); ++line)
        take(line, std::span(values).subspan((line - start) * size[0], size[0]));
    }
  }

 private:
  std::vector<double> resample(int64_t start, int64_t lines) const {
    // A cubic kernel reaches two cells of the coarser raster.
    const double margin = 3 * std::max(side_[1], 1.0);
    const auto source_line = [&](double y) {
      return static_cast<int64_t>(
          std::clamp((y - corner_[1]) / side_[1], 0.0, static_cast<double>(source_.size[1])));
    };
    const int64_t first = source_line(static_cast<double>(start) - margin);
    const int64_t end = source_line(static_cast<double>(start + lines) + margin);
    std::vector<double> values(lines * size[0], NAN);
    if (first == end) return values;

    std::vector<double> given((end - first) * source_.size[0]);
    source_.read(first, end, [&](int64_t line, std::span<const double> cells) {
      std::ranges::copy(cells, given.begin() + (line - first) * source_.size[0]);
    });
    const Gdal gdal(path_);
    const Strip from(gdal, source_.size[0], std::move(given),
                     {corner_[0], corner_[1] + static_cast<double>(first) * side_[1]}, side_);
    const Strip to(gdal, size[0], values, {0, static_cast<double>(start)}, {1, 1});
    if (gdal->GDALReprojectImage(from.dataset(), nullptr, to.dataset(), nullptr, method_, 0, 0,
                                 nullptr, nullptr, nullptr) != CE_None)
      throw bad_file(path_, 0, "cannot resample this raster: {}", gdal->CPLGetLastErrorMsg());
    to.transfer(GF_Read, values);
    return values;
  }

  const Raster& source_;
  GDALResampleAlg method_;
  std::string path_;

  // The source's corner and cells, in units of the grid's cells.
  std::array<double, 2> corner_{};
  std::array<double, 2> side_{};
};

}  // namespace

std::vector<std::string> resampling_methods() {
  std::vector<std::string> names;
  for (const auto& entry : kMethods) names.push_back(entry.first);
  return names;
}

std::unique_ptr<Raster> resampled(const Raster& source, const ir::Space& grid,
                                  const std::string& method, const std::string& path) {
  return std::make_unique<ResampledRaster>(source, grid, kMethods.at(method), path);
}

}  // namespace absim::readers
