// A grid, and the members of its places, from rasters.
#pragma once

#include "cluster/communicator.h"
#include "io/readers/raster.h"
#include "ir/bindings.h"

namespace absim::readers {

/// The raster whose measures a grid takes. Throws if the file has none of so many `dimensions`.
std::unique_ptr<Raster> raster_for_grid(const InputFile& file, int dimensions);

/// New values of some members, as World::update takes them.
struct MemberValues {
  std::vector<int> columns;
  ir::Table rows;
};

/// Collective. This rank's share of the places. Nothing if the file holds a table, and no raster.
std::optional<MemberValues> read_rasters(const ir::Program& program, const ir::Bindings& bindings,
                                         int population, const InputFile& file,
                                         const cluster::Communicator& ranks);

/// This rank's share of the places, with the members that have a default.
MemberValues default_places(const ir::Program& program, const ir::Bindings& bindings,
                            int population, const cluster::Communicator& ranks);

}  // namespace absim::readers
