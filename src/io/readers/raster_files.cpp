#include "io/readers/raster_files.h"

#include <algorithm>
#include <filesystem>
#include <fstream>

#include "io/readers/esri_text.h"
#include "io/readers/hdf5_group.h"
#include "support/text_file.h"

namespace absim::readers {
namespace {

namespace fs = std::filesystem;

enum class Format { Table, Hdf5, NetCdf, EsriAscii, Tiff, Other };

Format format_of(const std::string& whole_path) {
  using namespace std::string_view_literals;
  const std::string path = file_of(whole_path);
  std::error_code absent;
  if (fs::is_directory(path, absent)) return Format::Other;  // as ArcInfo's binary grids are
  if (!fs::is_regular_file(path, absent)) return Format::Table;
  if (is_hdf5(path)) return Format::Hdf5;

  std::string start(512, ' ');
  std::ifstream(path, std::ios::binary).read(start.data(), std::ssize(start));
  const auto starts_with_any = [&](std::initializer_list<std::string_view> signatures) {
    return std::ranges::any_of(signatures,
                               [&](std::string_view each) { return start.starts_with(each); });
  };
  if (starts_with_any({"II*\0"sv, "MM\0*"sv, "II+\0"sv, "MM\0+"sv})) return Format::Tiff;
  if (starts_with_any({"CDF\1"sv, "CDF\2"sv, "CDF\5"sv})) return Format::NetCdf;
  if (starts_with_any({"<VRTDataset"sv, "north:"sv, "DSAA"sv, "P5\n"sv})) return Format::Other;
  // Raw cells may pass for text, but they have a header beside them.
  const fs::path ending = fs::path(path).extension();
  if (ending != ".csv" && ending != ".txt" &&
      fs::exists(fs::path(path).replace_extension(".hdr"), absent))
    return Format::Other;

  try {
    const std::optional<std::string> text = read_lines(path, 0, 1000);
    return is_esri_grid(text ? *text : read_text_file(path)) ? Format::EsriAscii : Format::Table;
  } catch (const Error&) {
    return Format::Other;  // it is no text
  }
}

/// netCDF-4 is HDF5 in which each variable lists its axes. Those say where its cells lie.
bool has_axes(const InputFile& file, const std::string& group_name) {
  const Hdf5Group group(file.path, {"/" + group_name});
  const auto has = [&](const std::string& dataset) {
    return group.file.has_attribute(dataset, "DIMENSION_LIST");
  };
  return (group.file.path() != file.path && has(file.path.substr(group.file.path().size() + 1))) ||
         std::ranges::any_of(group.header().names, [&](const std::string& name) {
           return has(group.path_of(name)) && group.file.shape(group.path_of(name)).size() > 1;
         });
}

Rasters hdf5_rasters(const InputFile& file, const std::string& group_name, int dimensions) {
  Rasters rasters;
  if (dimensions == 2 && has_axes(file, group_name)) rasters = open_netcdf_variables(file);
  std::erase_if(rasters, [](const auto& entry) { return !entry.second->cell; });
  if (!rasters.empty()) return rasters;

  const Hdf5Group group(file.path, {"/" + group_name});
  if (group.file.path() != file.path)
    rasters[file.name] =
        open_hdf5_raster(file, file.path.substr(group.file.path().size() + 1), dimensions);
  for (const std::string& name : group.header().names)
    rasters[name] = open_hdf5_raster(file, group.path_of(name), dimensions);
  return rasters;
}

}  // namespace

Rasters rasters_in(const InputFile& file, const std::string& group, int dimensions) {
  Rasters rasters;
  switch (format_of(file.path)) {
    case Format::Table: break;
    case Format::Hdf5: rasters = hdf5_rasters(file, group, dimensions); break;
    case Format::NetCdf: rasters = open_netcdf_variables(file); break;
    case Format::EsriAscii: rasters[file.name] = open_esri_grid(file); break;
    case Format::Tiff: rasters[file.name] = open_gdal_raster(file, "TIFF"); break;
    case Format::Other: rasters[file.name] = open_gdal_raster(file, ""); break;
  }
  std::erase_if(rasters, [](const auto& entry) { return !entry.second; });
  return rasters;
}

std::optional<Companions> companions_of(const std::string& path) {
  const Format format = format_of(path);
  return format == Format::Tiff || format == Format::Other ? find_companions(path) : std::nullopt;
}

}  // namespace absim::readers
