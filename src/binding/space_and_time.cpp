#include "binding/space_and_time.h"

#include <fmt/format.h>

#include <cmath>

#include "io/readers/graph_builder.h"
#include "io/readers/graph_file.h"
#include "io/readers/graph_generators.h"
#include "io/readers/place_order.h"
#include "support/memory.h"
#include "support/strings.h"

namespace absim::binding {
namespace {

constexpr int64_t kMostPlaces = INT32_MAX - 64;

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
    if (places > kMostPlaces) context.fail(size.range, "a grid has fewer than 2^31 places");
  }
}

ir::Graph graph_without_edges(const BindingContext& context, const ir::Setting& places) {
  const auto count = static_cast<int32_t>(context.number(places));
  if (count < 1 || count > kMostPlaces || static_cast<size_t>(count) > usable_memory() / 32)
    context.fail(places.range, fmt::format("cannot make {} places", with_commas(count)));
  return ir::make_graph(count, {});
}

ir::Graph generated_graph(const BindingContext& context, const ir::Definition& definition) {
  const auto n = static_cast<int32_t>(context.number(*definition.setting("n")));
  const auto degree = static_cast<int32_t>(context.number(*definition.setting("degree")));
  if (n < 1 || degree < 0 || int64_t{n} * degree > kMostPlaces)
    context.fail(definition.setting("graph")->range,
                 fmt::format("cannot make a graph of {} vertices of degree {}", n, degree));
  if (definition.name == "small_world")
    return readers::small_world(n, degree, context.number(*definition.setting("rewired")),
                                context.graph_seed());
  return (definition.name == "scale_free" ? readers::scale_free : readers::random_graph)(
      n, degree, context.graph_seed());
}

ir::Graph graph_of_file(const BindingContext& context, const readers::InputFile& file,
                        const std::vector<PlaceTable>& tables) {
  ir::Graph graph = readers::read_graph(file);
  for (const auto& [input, type] : tables) {
    if (!context.options.inputs.contains(input)) continue;
    const readers::InputFile table = context.options.file(input);
    const std::vector<std::string> more =
        readers::vertices_without_edges(table, readers::read_table(table, *type), *type, graph);
    if (!more.empty()) return readers::with_vertices(graph, more);
  }
  return graph;
}

ir::Graph graph_of(BindingContext& context, const ir::Definition& definition,
                   const std::vector<PlaceTable>& tables) {
  if (const std::optional<readers::InputFile> file = context.file("graph"))
    return graph_of_file(context, *file, tables);
  if (!definition.name.empty()) return generated_graph(context, definition);
  context.report_missing("graph", definition.setting("graph")->range);
  return ir::make_graph(2, {{0, 1}});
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

template <typename Number>
ir::Column column_of(ir::Scalar type, const std::vector<Number>& numbers) {
  ir::Column column(type);
  column.append(std::as_bytes(std::span(numbers)));
  return column;
}

}  // namespace

std::vector<PlaceTable> place_tables(const ir::Program& program) {
  std::vector<PlaceTable> tables;
  ir::walk_block(program.main.body, [&](const ir::Stmt& stmt) {
    if (stmt.kind == ir::Stmt::Kind::Load && program.populations[stmt.index].is_place())
      tables.push_back({stmt.text, program.populations[stmt.index].type});
  });
  return tables;
}

void bind_space(BindingContext& context, const ir::Definition& definition,
                const std::vector<PlaceTable>& tables) {
  const ir::SpaceDeclaration& declared = context.program->space;
  ir::Space& space = context.bindings.space;
  static_cast<ir::Topology&>(space) = declared;
  check_corners(context, definition);
  if (const ir::Setting* size = definition.setting("grid")) check_grid(context, *size);
  if (const ir::Setting* places = definition.setting("places"))
    space.graph = graph_without_edges(context, *places);
  if (definition.setting("graph") != nullptr) {
    space.graph = graph_of(context, definition, tables);
    context.set_constant(declared.size[0], space.graph.vertices());
    context.set_constant(declared.has_weights, space.graph.weights.empty() ? 0 : 1);
  }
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

void bind_graph_array(BindingContext& context, const ir::Definition& definition) {
  const ir::Graph& graph = context.bindings.space.graph;
  const ir::Expr& array = definition.results[0];
  if (definition.name != "weights")
    return context.set(
        array,
        column_of(ir::Scalar::Int, definition.name == "starts" ? graph.starts : graph.targets));
  context.set(array, graph.weights.empty() ? column_of<double>(ir::Scalar::Float64, {1})
                                           : column_of(ir::Scalar::Float64, graph.weights));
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
