#include "io/readers/landscape.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <filesystem>

#include "cluster/route.h"
#include "io/readers/hdf5_group.h"
#include "io/readers/raster_files.h"
#include "io/readers/resampling.h"
#include "io/readers/table_file.h"
#include "support/error.h"
#include "support/strings.h"
#include "support/text_file.h"

namespace absim::readers {
namespace {

template <typename Numbers>
std::string along_axes(const Numbers& numbers, int dimensions, const char* separator = ", ") {
  return fmt::format("{}", fmt::join(numbers.begin(), numbers.begin() + dimensions, separator));
}

bool overlap(const Raster& raster, const ir::Space& space) {
  if (!space.is_scaled || !raster.min || !raster.cell) return false;
  for (int axis = 0; axis < space.dimensions; ++axis) {
    const double low = (*raster.min)[axis];
    if (!(low < space.max[axis] &&
          low + (*raster.cell)[axis] * static_cast<double>(raster.size[axis]) > space.min[axis]))
      return false;
  }
  return true;
}

/// Headers in text are rounded, so a hundredth of a cell is allowed.
bool is_elsewhere(const Raster& raster, const ir::Space& space) {
  const std::array min = raster.min.value_or(space.min);
  const std::array cell = raster.cell.value_or(space.cell);
  for (int axis = 0; axis < space.dimensions; ++axis) {
    const double error = std::abs(min[axis] - space.min[axis]) +
                         space.size[axis] * std::abs(cell[axis] - space.cell[axis]);
    if (error > 0.01 * space.cell[axis]) return true;
  }
  return false;
}

/// The lines of a grid, or the vertices of a graph, are dealt out evenly.
std::pair<int64_t, int64_t> own_lines(const ir::Space& space, const cluster::Communicator& ranks) {
  return cluster::even_share(ranks, space.places() / space.line_length());
}

MemberValues own_places(const ir::Space& space, const cluster::Communicator& ranks) {
  const auto [first, end] = own_lines(space, ranks);
  ir::Column ids(ir::Scalar::Long, 1, (end - first) * space.line_length());
  for (size_t row = 0; row < ids.rows(); ++row)
    ids.set(row, {first * space.line_length() + static_cast<int64_t>(row)});
  return {{}, {{std::move(ids)}}};
}

class PlaceReader {
 public:
  PlaceReader(const ir::Program& program, const ir::Bindings& bindings, int population,
              const InputFile& file, const cluster::Communicator& ranks)
      : bindings_(bindings),
        space_(bindings.space),
        places_(program.populations[population]),
        file_(file),
        ranks_(ranks) {
    for (int column = 0; column < places_.declared; ++column) {
      if (!leaf(column).is_array && leaf(column).referent < 0) members_[leaf(column).path] = column;
    }
  }

  std::optional<MemberValues> read() const {
    const Rasters rasters = rasters_in(file_, places_.name(), space_.dimensions);
    if (rasters.empty() || is_table()) return std::nullopt;
    std::map<int, const Raster*> chosen;
    for (const auto& [name, raster] : rasters) {
      if (members_.contains(name) && file_.key("member").empty())
        chosen[members_.at(name)] = raster.get();
    }
    if (chosen.empty() && rasters.size() > 1 && !rasters.contains(file_.name))
      throw bad_file(file_.path, 0,
                     "no dataset has the name of a member of {}; name one, as in '{}:/{}'",
                     places_.name(), file_.path, rasters.begin()->first);
    if (chosen.empty())
      chosen[only_member()] =
          (rasters.size() > 1 ? rasters.at(file_.name) : rasters.begin()->second).get();
    MemberValues values = own_places(space_, ranks_);
    for (const auto& [column, raster] : chosen) {
      values.columns.push_back(column);
      values.rows.columns.push_back(read(column, *raster));
    }
    return values;
  }

 private:
  const ir::Leaf& leaf(int column) const { return places_.type->leaves[column]; }

  /// A vector or array in a table has two axes too, but a row for each place. An axis of
  /// netCDF, which has the attribute CLASS, is no column.
  bool is_table() const {
    if (!is_hdf5(file_.path)) return false;
    const Hdf5Group group(file_.path, {"/final/" + places_.name(), "/" + places_.name()});
    return std::ranges::any_of(fields_of(*places_.type), [&](const ir::Field& field) {
      const std::vector<int64_t> shape = group.file.shape(group.path_of(field.name));
      return !shape.empty() && !group.file.has_attribute(group.path_of(field.name), "CLASS") &&
             (!field.is_scalar || shape.size() == 1 ||
              (shape[0] == space_.places() && shape[0] > space_.size[space_.dimensions - 1]));
    });
  }

  /// The member for a raster that does not name one.
  int only_member() const {
    const std::string wanted = file_.key("member").empty() ? file_.name : file_.key("member");
    if (members_.contains(wanted)) return members_.at(wanted);
    if (members_.size() == 1 && file_.key("member").empty()) return members_.begin()->second;
    std::vector<std::string> names;
    for (const auto& entry : members_) names.push_back(entry.first);
    throw bad_file(
        file_.path, 0,
        "a raster sets one number of each place, and {} has none called {}; add '{}', where {}",
        places_.name(), excerpt(wanted), file_.option("member", "NAME"),
        "NAME is one of " + join(names, ", "));
  }

  std::string describe_places(const Raster& raster) const {
    return fmt::format("the raster starts at ({}) with cells of {}, but the grid at ({}) with {}",
                       along_axes(raster.min.value_or(space_.min), space_.dimensions),
                       along_axes(raster.cell.value_or(space_.cell), space_.dimensions, " x "),
                       along_axes(space_.min, space_.dimensions),
                       along_axes(space_.cell, space_.dimensions, " x "));
  }

  /// How the raster is to be resampled. Empty if it is matched with the grid cell by cell.
  std::string resampling_for(const Raster& raster, const ir::Leaf& member) const {
    std::string method = file_.key("resample");
    const bool has_same_size = std::ranges::equal(raster.size, space_.size);
    const bool is_misplaced = space_.is_scaled && is_elsewhere(raster, space_);
    const bool can_resample = raster.dimensions == 2 && space_.dimensions == 2;
    if (has_same_size && (!is_misplaced || method.empty() || !can_resample)) {
      if (is_misplaced)
        file_.note(fmt::format("{}; they are matched cell by cell, unless you add '{}'",
                               describe_places(raster), file_.option("resample", "nearest")));
      return "";
    }

    const bool is_on_map = space_.is_scaled && raster.min && raster.cell;
    if (!can_resample || (method.empty() && !is_on_map))
      throw bad_file(file_.path, 0, "the raster has {} cells, but the grid has {}{}",
                     along_axes(raster.size, raster.dimensions, " x "),
                     along_axes(space_.size, space_.dimensions, " x "),
                     can_resample ? fmt::format("; to stretch it over the grid, add '{}'",
                                                file_.option("resample", "nearest"))
                                  : "");
    if (is_on_map && !overlap(raster, space_))
      throw bad_file(
          file_.path, 0,
          "{}, so they do not overlap; if they are in different coordinate systems, reproject the "
          "raster, as with gdalwarp",
          describe_places(raster));
    if (!method.empty()) return method;
    method = is_real(member.scalar) ? "average" : "nearest";
    file_.note(fmt::format("{}; it is resampled by the method '{}', unless you add '{}'",
                           describe_places(raster), method, file_.option("resample", "METHOD")));
    return method;
  }

  ir::Column read(int column, const Raster& given) const {
    const ir::Leaf& member = leaf(column);
    const std::string method = resampling_for(given, member);
    const std::unique_ptr<Raster> fitted =
        method.empty() ? nullptr : resampled(given, space_, method, file_.path);
    const ValueRules rules(member, file_);
    const ir::Cell fallback =
        member.default_value ? bindings_.value_of(member.default_value) : ir::Cell();
    const std::pair lines = own_lines(space_, ranks_);
    ir::Column cells(places_.columns[column].type, 1,
                     (lines.second - lines.first) * space_.size[0]);
    (fitted ? *fitted : given)
        .read(lines.first, lines.second, [&](int64_t line, std::span<const double> values) {
          for (size_t x = 0; x < values.size(); ++x) {
            const std::optional<MemberValue> value = rules.read(values[x]);
            if (!value || (std::isnan(values[x]) && !member.default_value))
              throw bad_cell(rules, x, line, values[x]);
            cells.set((line - lines.first) * values.size() + x,
                      value->kind == MemberValue::Kind::Given ? value->cell : fallback);
          }
        });
    return cells;
  }

  Error bad_cell(const ValueRules& rules, int64_t x, int64_t line, double value) const {
    const ir::Leaf& member = rules.leaf();
    const std::string cell =
        along_axes(std::array{x, line % space_.size[1], line / space_.size[1]}, space_.dimensions);
    if (!MissingValues(file_).has(value))
      return bad_file(file_.path, 0, "'{}' must be {}, but the cell ({}) has {}", member.path,
                      rules.expectation(), cell, value);
    return bad_file(file_.path, 0,
                    "the cell ({0}) has no data; give '{1}' a default for such cells, as in '{1} = "
                    "...;' in {2}",
                    cell, member.path, places_.name());
  }

  const ir::Bindings& bindings_;
  const ir::Space& space_;
  const ir::Population& places_;
  const InputFile& file_;
  const cluster::Communicator& ranks_;
  std::map<std::string, int> members_;  // the columns that hold one number, by name
};

}  // namespace

std::unique_ptr<Raster> raster_for_grid(const InputFile& file, int dimensions) {
  Rasters rasters = rasters_in(file, file.name, dimensions);

  if (rasters.empty() || rasters.begin()->second->dimensions != dimensions) {
    if (!is_hdf5(file.path)) read_lines(file.path, 0, 1);  // throws if there is no such file
    throw bad_file(file.path, 0,
                   "this file has no raster in {}D; absim reads GeoTIFF, netCDF, ESRI ASCII grids "
                   "and the other formats of GDAL, and datasets in HDF5",
                   dimensions);
  }
  return std::move(rasters.contains(file.name) ? rasters[file.name] : rasters.begin()->second);
}

std::optional<MemberValues> read_rasters(const ir::Program& program, const ir::Bindings& bindings,
                                         int population, const InputFile& file,
                                         const cluster::Communicator& ranks) {
  if (bindings.space.kind != ir::Space::Kind::Grid) return std::nullopt;
  return PlaceReader(program, bindings, population, file, ranks).read();
}

MemberValues default_places(const ir::Program& program, const ir::Bindings& bindings,
                            int population, const cluster::Communicator& ranks) {
  const ir::Population& places = program.populations[population];
  MemberValues values;
  for (int column = 0; column < places.declared; ++column) {
    const ir::Leaf& leaf = places.type->leaves[column];
    if (!leaf.default_value && !leaf.is_identity) continue;
    if (values.columns.empty()) values = own_places(bindings.space, ranks);
    values.columns.push_back(column);
    values.rows.columns.push_back(
        default_column(leaf, bindings, values.rows.rows()).converted(places.columns[column].type));
  }
  return values;
}

}  // namespace absim::readers
