// Tells which rasters a file holds. A table is known for one without loading GDAL.
#pragma once

#include "io/readers/gdal_raster.h"

namespace absim::readers {

/// By the name of the dataset or variable. A file that is one raster has the name of its input.
using Rasters = std::map<std::string, std::unique_ptr<Raster>>;

/// Empty if there are none. In HDF5 they are looked for in the `group`, and then in the root.
Rasters rasters_in(const InputFile& file, const std::string& group, int dimensions);

/// Nothing unless the file is a raster that may take something from the files beside it.
std::optional<Companions> companions_of(const std::string& path);

}  // namespace absim::readers
