// Rasters that GDAL reads: GeoTIFF, ESRI's grids, netCDF, and whatever else it has a driver for.
#pragma once

#include <map>

#include "io/readers/raster.h"

namespace absim::readers {

/// `format` names the kind of file, for the message if it cannot be read. Without one, a file that
/// GDAL does not know gives null.
std::unique_ptr<Raster> open_gdal_raster(const InputFile& file, const std::string& format);

std::unique_ptr<Raster> open_esri_grid(const InputFile& file);

/// Those of two or more dimensions, by their names.
std::map<std::string, std::unique_ptr<Raster>> open_netcdf_variables(const InputFile& file);

/// What a raster takes from other files than its own, such as a world file or a mask.
struct Companions {
  std::string measures;  // its place on the map, and each band's no-data value, scale and offset
  std::vector<std::string> files;  // those that have cells
};

/// Nothing if GDAL cannot read the file.
std::optional<Companions> find_companions(const std::string& path);

}  // namespace absim::readers
