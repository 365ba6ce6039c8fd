// A raster as it comes out on the cells of another grid.
#pragma once

#include "io/readers/raster.h"
#include "ir/space.h"

namespace absim::readers {

/// The values of the key `resample`.
std::vector<std::string> resampling_methods();

/// The `source` has two dimensions and must outlive the result. Unless both it and the grid have a
/// place on the map, it is stretched over the whole grid. `path` is that of its file.
std::unique_ptr<Raster> resampled(const Raster& source, const ir::Space& grid,
                                  const std::string& method, const std::string& path);

}  // namespace absim::readers
