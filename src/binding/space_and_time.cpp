#include "binding/space_and_time.h"

#include <fmt/format.h>

#include <cmath>

#include "support/error.h"
#include "support/strings.h"

namespace absim::binding {
namespace {

void check_corners(const BindingContext& context, const ir::Definition& definition) {
  for (const char* key : {"grid", "max", "min"}) {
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
  if (space.has_vertices()) bind_networks(context, definition, tables);
  if (!space.has_vertices() && !context.options.partition.empty())
    throw bad_file(context.options.partition, 0,
                   "only a model on a graph can use a partition from a file");
  if (!context.elements_table.empty()) check_elements(context, definition);

  for (int axis = 0; axis < 3; ++axis) {
    space.min[axis] = context.bindings.value_of(declared.min[axis]).real();
    space.max[axis] = context.bindings.value_of(declared.max[axis]).real();
    space.size[axis] = static_cast<int32_t>(context.bindings.value_of(declared.size[axis]).integer);
  }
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
  auto intervals = static_cast<int32_t>(times.until / times.every);
  while (times.end_of(intervals - 1) < times.until) ++intervals;
  context.set_constant(events.intervals, intervals);
}

}  // namespace absim::binding
