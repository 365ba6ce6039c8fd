#include "binding/space_and_time.h"

#include <fmt/format.h>

#include <cmath>

#include "io/readers/landscape.h"
#include "support/error.h"
#include "support/strings.h"

namespace absim::binding {
namespace {

void check_corners(const BindingContext& context, const ir::Definition& definition) {
  for (const char* key : {"grid", "max", "min", "cell"}) {
    const ir::Setting* corner = definition.setting(key);
    for (size_t axis = 0; corner != nullptr && axis < corner->values.size(); ++axis) {
      if (!std::isfinite(context.number(*corner, axis)))
        context.fail(corner->range, "this is not finite");
    }
  }
}

void check_bounds(const BindingContext& context, const ir::Definition& definition) {
  const ir::Space& space = context.bindings.space;
  for (int axis = 0; axis < space.dimensions; ++axis) {
    if (space.min[axis] > space.max[axis]) {
      context.fail(definition.setting(definition.setting("min") != nullptr ? "min" : "max")->range,
                   fmt::format("min.{0} is {1}, which exceeds max.{0}, {2}", "xyz"[axis],
                               space.min[axis], space.max[axis]));
    }
    if (space.periodic && space.min[axis] == space.max[axis])
      context.fail(definition.setting("periodic")->range,
                   "a periodic space needs a length along every axis");
  }
}

void check_grid(const BindingContext& context, const ir::Setting& size) {
  double places = 1;
  for (size_t axis = 0; axis < size.values.size(); ++axis) {
    const double length = context.number(size, axis);
    if (length < 1 || length != std::floor(length))
      context.fail(size.range,
                   fmt::format("a grid's sides are whole numbers from 1, not {}", length));
    places *= length;
    if (places > ir::kMostPlaces) context.fail(size.range, "a grid has fewer than 2^31 places");
  }
}

void take_measures_of_raster(BindingContext& context, const ir::Definition& definition) {
  const int dimensions = context.bindings.space.dimensions;
  std::array<int64_t, 3> size = {32, 32,
                                 32};  // a stand-in, for looking at a model without its files
  std::array<double, 3> min{};
  std::array<double, 3> cell = {1, 1, 1};
  if (const std::optional<readers::InputFile> file = context.file(definition.name)) {
    context.ranks.together([&] {
      const std::unique_ptr<readers::Raster> raster = readers::raster_for_grid(*file, dimensions);
      size = raster->size;
      min = raster->min.value_or(min);
      cell = raster->cell.value_or(cell);
      const double places = static_cast<double>(size[0]) * static_cast<double>(size[1]) *
                            static_cast<double>(size[2]);
      if (places < 1 || places > ir::kMostPlaces)
        throw bad_file(file->path, 0, "a grid has from 1 to 2^31 - 1 places, not {}", places);
      if (!std::isfinite(min[0] + min[1] + min[2] + cell[0] + cell[1] + cell[2]) ||
          !(std::ranges::min(cell) > 0))
        throw bad_file(file->path, 0,
                       "the raster's corner must be finite, and its cell size above 0");
    });
  } else {
    context.report_missing(definition.name, definition.range);
  }
  auto result = definition.results.begin();
  for (int axis = 0; axis < dimensions; ++axis) {
    context.set_constant(*result++, size[axis]);
    for (const double value : {min[axis], cell[axis]})
      context.bindings.constants[(*result++)->index] = ir::Cell::of_real(value);
  }
}

/// The middle of a cell must lie well within it, also after rounding.
void check_cells(const BindingContext& context, const ir::Definition& definition) {
  const ir::Space& space = context.bindings.space;
  const bool is_single = context.program->real == ir::Scalar::Float32;
  const SourceRange range =
      definition.setting("cell") != nullptr ? definition.setting("cell")->range : definition.range;
  for (int axis = 0; axis < space.dimensions; ++axis) {
    if (!(space.cell[axis] > 0))
      context.fail(range, fmt::format("a cell's sides are above 0, not {}", space.cell[axis]));
    const double farthest = std::max(std::abs(space.min[axis]), std::abs(space.max[axis]));
    if (space.cell[axis] < farthest * (is_single ? 0x1p-20 : 0x1p-49))
      context.fail(
          range,
          fmt::format("floats near {} cannot tell cells of {} apart", farthest, space.cell[axis]),
          is_single ? "set 'min' nearer to zero, or 'precision = \"double\"'"
                    : "set 'min' nearer to zero");
  }
}

void check_elements(const BindingContext& context, const ir::Definition& definition) {
  const ir::Setting* array = definition.setting("env");
  if (array != nullptr &&
      context.number(*array) == context.bindings.read.tables.at(context.elements_table).rows())
    return;
  context.fail(
      array != nullptr ? array->range : definition.range,
      fmt::format("the elements of {} are their {}", context.elements_key, context.elements_table),
      fmt::format("write 'env: Row {}[]'", context.elements_table));
}

}  // namespace

void bind_space(BindingContext& context, const ir::Definition& definition,
                const std::vector<PlaceTable>& tables) {
  const ir::SpaceDeclaration& declared = context.program->space;
  ir::Space& space = context.bindings.space;
  static_cast<ir::Topology&>(space) = declared;
  check_corners(context, definition);
  if (const ir::Setting* size = definition.setting("grid")) check_grid(context, *size);
  if (!definition.name.empty()) take_measures_of_raster(context, definition);
  if (space.has_vertices()) bind_networks(context, definition, tables);
  if (!space.has_vertices() && !context.options.partition.empty())
    throw bad_file(context.options.partition, 0,
                   "only a model on a graph can use a partition from a file");
  if (!context.elements_table.empty()) check_elements(context, definition);

  for (int axis = 0; axis < 3; ++axis) {
    space.min[axis] = context.bindings.value_of(declared.min[axis]).real();
    space.max[axis] = context.bindings.value_of(declared.max[axis]).real();
    space.cell[axis] = context.bindings.value_of(declared.cell[axis]).real();
    space.size[axis] = static_cast<int32_t>(context.bindings.value_of(declared.size[axis]).integer);
  }
  if (space.is_scaled) check_cells(context, definition);
  check_bounds(context, definition);
  if (const ir::Setting* granularity = definition.setting("granularity")) {
    space.granularity = context.number(*granularity);
    if (!(space.granularity > 0)) context.fail(granularity->range, "granularity must be above 0");
  }
}

void bind_event_times(BindingContext& context, const ir::Definition& definition) {
  for (const ir::Setting& setting : definition.settings) {
    const double value = context.number(setting);
    if (!std::isfinite(value) || value < 0 || (value == 0 && setting.key != "lookahead"))
      context.fail(setting.range, fmt::format("'{}' cannot be {}", setting.key, value));
  }
  const ir::Events events = context.program->events.value_or(ir::Events());
  const auto time = [&](const ir::Expr& invariant) {
    return context.bindings.value_of(invariant).real();
  };
  const ir::EventTimes& times =
      context.bindings.times = {time(events.until), time(events.every), time(events.lookahead)};
  if (times.until / times.every > 2e9)
    context.fail(definition.range, "there are too many intervals; make 'every' longer");
  context.set_constant(events.intervals, times.timesteps());
}

}  // namespace absim::binding
