#include "io/readers/gdal_raster.h"

#include <algorithm>
#include <cmath>

#include "io/readers/esri_text.h"
#include "io/readers/gdal.h"
#include "io/readers/table_file.h"
#include "support/strings.h"

namespace absim::readers {
namespace {

GdalDataset open_dataset(const Gdal& gdal, const std::string& name, const char* driver = nullptr,
                         const char* option = nullptr) {
  const std::array<const char*, 2> drivers = {driver, nullptr};
  const std::array<const char*, 2> options = {option, nullptr};
  return GdalDataset(gdal->GDALOpenEx(name.c_str(), GDAL_OF_RASTER | GDAL_OF_VERBOSE_ERROR,
                                      driver != nullptr ? drivers.data() : nullptr, options.data(),
                                      nullptr));
}

std::string item_of(const Gdal& gdal, GDALMajorObjectH object, const std::string& key,
                    const char* domain = nullptr) {
  const char* value = gdal->CSLFetchNameValue(gdal->GDALGetMetadata(object, domain), key.c_str());
  return value != nullptr ? value : "";
}

/// From pixels to the map: x = t[0] + column t[1] + row t[2], and y likewise from t[3] on.
std::optional<std::array<double, 6>> transform_of(const Gdal& gdal, GDALDatasetH dataset) {
  std::array<double, 6> transform{};
  if (gdal->GDALGetGeoTransform(dataset, transform.data()) != CE_None) return std::nullopt;
  return transform;
}

Packing packing_of(const Gdal& gdal, GDALRasterBandH band) {
  int has_mark = 0;
  const double mark = gdal->GDALGetRasterNoDataValue(band, &has_mark);
  return {has_mark != 0 ? std::optional(mark) : std::nullopt,
          gdal->GDALGetRasterScale(band, nullptr), gdal->GDALGetRasterOffset(band, nullptr)};
}

Error unreadable(const Gdal& gdal, const std::string& path, const std::string& format) {
  const std::string cause = gdal->CPLGetLastErrorMsg();
  return bad_file(path, 0, "cannot read this {} file: {}", format,
                  cause.empty() ? "it is damaged" : cause);
}

class GdalRaster : public Raster {
 public:
  /// `storage` is whatever must outlive the dataset.
  GdalRaster(InputFile file, std::string format, GdalDataset dataset,
             std::shared_ptr<void> storage = {})
      : file_(std::move(file)),
        format_(std::move(format)),
        storage_(std::move(storage)),
        dataset_(std::move(dataset)) {
    const Gdal gdal(file_.path);
    size = {gdal->GDALGetRasterXSize(dataset_.get()), gdal->GDALGetRasterYSize(dataset_.get()), 1};
    const std::optional<std::array<double, 6>> transform = transform_of(gdal, dataset_.get());
    if (!transform) return;
    const auto [left, across, x_shear, first_row, y_shear, down] = *transform;
    if (x_shear != 0 || y_shear != 0 || across < 0)
      throw bad_file(file_.path, 0,
                     "the raster is rotated; turn it north up first, as with gdalwarp");
    starts_at_top_ = down < 0;
    cell = {across, std::abs(down), 1};
    min = {left, starts_at_top_ ? first_row + static_cast<double>(size[1]) * down : first_row, 0};
  }

  void read(int64_t first, int64_t end, const TakeLine& take) const override {
    const Gdal gdal(file_.path);
    GDALRasterBandH band = chosen_band(gdal);
    Packing packing = packing_of(gdal, band);
    packing.take_key(file_);
    const bool has_mask = (gdal->GDALGetMaskFlags(band) & (GMF_ALL_VALID | GMF_NODATA)) == 0;
    // Before version 3.7, GDAL has no type for these, and gives them as unsigned.
    const bool has_signed_bytes =
        gdal->GDALGetRasterDataType(band) == GDT_Byte &&
        item_of(gdal, band, "PIXELTYPE", "IMAGE_STRUCTURE") == "SIGNEDBYTE";

    const int64_t rows_at_once = std::max<int64_t>((1 << 20) / size[0], 1);
    const int64_t end_row = starts_at_top_ ? size[1] - first : end;
    for (int64_t top = starts_at_top_ ? size[1] - end : first; top < end_row; top += rows_at_once) {
      const int64_t rows = std::min(rows_at_once, end_row - top);
      std::vector<double> values = read_rows(gdal, band, top, rows);
      for (size_t i = 0; has_signed_bytes && i < values.size(); ++i)
        values[i] -= values[i] > INT8_MAX ? 256 : 0;
      packing.unpack(values);
      if (has_mask) {
        for (size_t i = 0;
             const double mask : read_rows(gdal, gdal->GDALGetMaskBand(band), top, rows)) {
          if (mask == 0) values[i] = NAN;
          ++i;
        }
      }
      for (int64_t row = 0; row < rows; ++row)
        take(starts_at_top_ ? size[1] - 1 - top - row : top + row,
             std::span(values).subspan(row * size[0], size[0]));
    }
  }

 private:
  /// An alpha band is a mask, so it does not count as a choice.
  GDALRasterBandH chosen_band(const Gdal& gdal) const {
    const int bands = gdal->GDALGetRasterCount(dataset_.get());
    const bool has_one =
        bands == 1 || (bands == 2 && gdal->GDALGetRasterColorInterpretation(gdal->GDALGetRasterBand(
                                         dataset_.get(), 2)) == GCI_AlphaBand);
    const int64_t number = parse_integer(file_.key("band")).value_or(has_one ? 1 : 0);
    if (number < 1 || number > bands)
      throw bad_file(file_.path, 0, "the file has {}; choose one with '{}'", counted(bands, "band"),
                     file_.option("band", "1"));
    GDALRasterBandH band = gdal->GDALGetRasterBand(dataset_.get(), static_cast<int>(number));
    if (gdal->GDALDataTypeIsComplex(gdal->GDALGetRasterDataType(band)) != 0)
      throw bad_file(file_.path, 0, "the cells hold complex numbers; save one of their parts");
    return band;
  }

  std::vector<double> read_rows(const Gdal& gdal, GDALRasterBandH band, int64_t top,
                                int64_t rows) const {
    std::vector<double> values(rows * size[0]);
    const auto width = static_cast<int>(size[0]);
    const auto height = static_cast<int>(rows);
    if (gdal->GDALRasterIO(band, GF_Read, 0, static_cast<int>(top), width, height, values.data(),
                           width, height, GDT_Float64, 0, 0) != CE_None)
      throw unreadable(gdal, file_.path, format_);
    return values;
  }

  InputFile file_;
  std::string format_;
  std::shared_ptr<void> storage_;
  GdalDataset dataset_;
  bool starts_at_top_ = true;
};

/// A text that GDAL can open as a file.
class FileInMemory {
 public:
  FileInMemory(const Gdal& gdal, std::string text) : text_(std::move(text)) {
    gdal->VSIFCloseL(gdal->VSIFileFromMemBuffer(
        name.c_str(), reinterpret_cast<GByte*>(text_.data()), text_.size(), FALSE));
  }
  ~FileInMemory() { Gdal("")->VSIUnlink(name.c_str()); }
  FileInMemory(const FileInMemory&) = delete;
  FileInMemory& operator=(const FileInMemory&) = delete;

  const std::string name = fmt::format("/vsimem/absim-{}.asc", reinterpret_cast<uintptr_t>(this));

 private:
  std::string text_;
};

/// GDAL takes a variable's last two axes for y and x only if their attributes say so, unless it is
/// told to.
GdalDataset open_variable(const Gdal& gdal, const InputFile& file, const std::string& variable) {
  const std::string name = fmt::format("NETCDF:\"{}\":{}", file_of(file.path), variable);
  GdalDataset dataset = open_dataset(gdal, name, "netCDF");
  if (dataset && !transform_of(gdal, dataset.get()))
    dataset = open_dataset(gdal, name, "netCDF", "IGNORE_XY_AXIS_NAME_CHECKS=YES");
  return dataset;
}

}  // namespace

std::unique_ptr<Raster> open_gdal_raster(const InputFile& file, const std::string& format) {
  const Gdal gdal(file.path);
  GdalDataset dataset = open_dataset(gdal, file.path);
  if (!dataset && format.empty()) return nullptr;
  if (!dataset) throw unreadable(gdal, file.path, format);
  return std::make_unique<GdalRaster>(file, format.empty() ? "raster" : format, std::move(dataset));
}

std::unique_ptr<Raster> open_esri_grid(const InputFile& file) {
  EsriText checked = read_esri_text(file.path);
  const Gdal gdal(file.path);
  const auto copy = std::make_shared<FileInMemory>(gdal, std::move(checked.text));
  GdalDataset dataset = open_dataset(gdal, copy->name, "AAIGrid", "DATATYPE=Float64");
  if (!dataset) throw unreadable(gdal, file.path, "ESRI ASCII");
  auto raster = std::make_unique<GdalRaster>(file, "ESRI ASCII", std::move(dataset), copy);
  raster->min = checked.lower_corner;
  return raster;
}

std::map<std::string, std::unique_ptr<Raster>> open_netcdf_variables(const InputFile& file) {
  const Gdal gdal(file.path);
  const std::string path = file_of(file.path);
  if (gdal->GDALGetDriverByName("netCDF") == nullptr)
    throw bad_file(path, 0, "this GDAL cannot read netCDF; with conda, install libgdal-netcdf");
  std::vector<std::string> names;
  if (path != file.path) {
    names = {file.path.substr(path.size() + 2)};
  } else if (const GdalDataset whole = open_dataset(gdal, path, "netCDF")) {
    if (gdal->GDALGetRasterCount(whole.get()) > 0)
      names = {item_of(gdal, gdal->GDALGetRasterBand(whole.get(), 1), "NETCDF_VARNAME")};
    for (int i = 1;; ++i) {
      const std::string name =
          item_of(gdal, whole.get(), fmt::format("SUBDATASET_{}_NAME", i), "SUBDATASETS");
      if (name.empty()) break;
      if (!name.ends_with("bnds") && !name.ends_with("bounds"))
        names.push_back(name.substr(name.rfind(':') + 1));
    }
  }

  std::map<std::string, std::unique_ptr<Raster>> rasters;
  for (const std::string& name : names) {
    if (GdalDataset dataset = open_variable(gdal, file, name))
      rasters[name.substr(name.rfind('/') + 1)] =
          std::make_unique<GdalRaster>(file, "netCDF", std::move(dataset));
  }
  if (rasters.empty() && !is_hdf5(path)) throw unreadable(gdal, path, "netCDF");
  return rasters;
}

std::optional<Companions> find_companions(const std::string& path) {
  const Gdal gdal(path);
  const GdalDataset dataset = open_dataset(gdal, path);
  if (!dataset) return std::nullopt;
  Companions companions;
  for (const double number : transform_of(gdal, dataset.get()).value_or(std::array<double, 6>()))
    companions.measures += fmt::format("{} ", number);
  for (int band = 1; band <= gdal->GDALGetRasterCount(dataset.get()); ++band) {
    const Packing packing = packing_of(gdal, gdal->GDALGetRasterBand(dataset.get(), band));
    companions.measures +=
        fmt::format("{} {} {} ", packing.no_data.value_or(NAN), packing.scale, packing.offset);
  }
  // A program that only shows the raster may write statistics and overviews beside it.
  char** files = gdal->GDALGetFileList(dataset.get());
  for (char** entry = files; entry != nullptr && *entry != nullptr; ++entry) {
    const std::string name = *entry;
    if (name != path && !name.ends_with(".aux.xml") && !name.ends_with(".ovr"))
      companions.files.push_back(name);
  }
  gdal->CSLDestroy(files);
  return companions;
}

}  // namespace absim::readers
