#include "frontend/lower/environment.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "frontend/lower/constants.h"
#include "io/readers/graph_builder.h"
#include "io/readers/graph_file.h"
#include "io/readers/graph_generators.h"
#include "support/memory.h"
#include "support/strings.h"

namespace absim::frontend {
namespace {

using Kind = ir::Space::Kind;

constexpr int64_t kMostPlaces = INT32_MAX - 64;

class EnvironmentReader {
 public:
  EnvironmentReader(Symbols& symbols, const ast::Environment& environment)
      : symbols_(symbols), diagnostics_(symbols.diagnostics), range_(environment.range) {
    const std::vector<std::string> keys = {"min",   "max",      "granularity", "env",   "grid",
                                           "graph", "periodic", "roads",       "places"};
    for (const auto& [key, value] : environment.settings) {
      if (std::ranges::find(keys, key.text) == keys.end()) {
        diagnostics_.fail(key.range, fmt::format("an environment has no setting '{}'", key.text),
                          alternatives(key.text, keys));
      }
      if (!settings_.emplace(key.text, &value).second) {
        diagnostics_.fail(key.range, fmt::format("'{}' is set twice", key.text));
      }
    }
  }

  ir::Space read() {
    if (const ast::Expr* size = take("grid")) {
      grid(*size);
    } else if (const ast::Expr* source = take("graph")) {
      graph(*source);
    } else if (const ast::Expr* count = take("places")) {
      plain_array(*count);
    } else if (symbols_.environment_array() != nullptr) {
      elements(*symbols_.environment_array());
    } else {
      space_.kind = Kind::Continuous;
      bounds();
    }
    if (const ast::Expr* hint = take("granularity")) {
      space_.granularity = evaluate_real(symbols_, *hint);
      if (!(space_.granularity > 0)) diagnostics_.fail(hint->range, "granularity must be above 0");
    }
    if (space_.kind != Kind::Graph) periodic();
    for (const auto& [key, value] : settings_) {
      diagnostics_.fail(value->range, fmt::format("'{}' does not apply to a {}", key,
                                                  space_.kind == Kind::Grid ? "grid" : "graph"));
    }
    if (symbols_.environment_array() != nullptr && !has_elements_) {
      diagnostics_.fail(range_, "an environment has only one of 'env', 'grid' and 'graph'");
    }
    return std::move(space_);
  }

 private:
  const ast::Expr* take(const std::string& key) {
    const auto node = settings_.extract(key);
    return node ? node.mapped() : nullptr;
  }

  /// The first corner sets the dimensions, and the second must agree.
  std::array<double, 3> corner(const ast::Expr& expr) {
    const Constant value = evaluate_constant(
        symbols_, expr, space_.dimensions > 0 ? ir::vector_type(space_.dimensions) : nullptr);
    if (value.type->kind != TypeKind::Vector) {
      diagnostics_.fail(expr.range,
                        fmt::format("expected a float2 or float3, found {}", value.type->name));
    }
    space_.dimensions = value.type->length;
    std::array<double, 3> point{};
    for (int axis = 0; axis < space_.dimensions; ++axis) {
      point[axis] = value.leaves[axis].get(0).real();
      if (!std::isfinite(point[axis])) diagnostics_.fail(expr.range, "this is not finite");
    }
    return point;
  }

  void bounds() {
    const ast::Expr* max = take("max");
    if (max == nullptr) diagnostics_.fail(range_, "the environment needs 'max', 'grid' or 'graph'");
    space_.max = corner(*max);
    const ast::Expr* min = take("min");
    if (min != nullptr) space_.min = corner(*min);
    for (int axis = 0; axis < space_.dimensions; ++axis) {
      if (space_.min[axis] <= space_.max[axis]) continue;
      diagnostics_.fail((min != nullptr ? min : max)->range,
                        fmt::format("min.{0} is {1}, which exceeds max.{0}, {2}", "xyz"[axis],
                                    space_.min[axis], space_.max[axis]));
    }
  }

  void grid(const ast::Expr& size) {
    space_.kind = Kind::Grid;
    space_.max = corner(size);
    double places = 1;
    for (int axis = 0; axis < space_.dimensions; ++axis) {
      const double length = space_.max[axis];
      if (length < 1 || length != std::floor(length)) {
        diagnostics_.fail(size.range,
                          fmt::format("a grid's sides are whole numbers from 1, not {}", length));
      }
      places *= length;
      if (places > kMostPlaces) diagnostics_.fail(size.range, "a grid has fewer than 2^31 places");
      space_.size[axis] = static_cast<int32_t>(length);
    }
  }

  void graph(const ast::Expr& source) {
    space_.kind = Kind::Graph;
    space_.dimensions = 2;
    const bool generated = source.kind != ast::Expr::Kind::Variable || source.name.text != "input";
    const auto generate = generated ? generator(source) : nullptr;
    if (const std::optional<readers::InputFile> file = symbols_.input("graph")) {
      space_.graph = readers::read_graph(*file);
      if (!symbols_.options.lone_vertices.empty())
        space_.graph = readers::with_vertices(space_.graph, symbols_.options.lone_vertices);
    } else if (generated) {
      space_.graph = generate();
    } else {
      report_missing_input(symbols_, "graph", source.range);
      space_.graph = ir::make_graph(2, {{0, 1}});
    }
    space_.size[0] = space_.graph.vertices();
    space_.max[0] = space_.size[0];
  }

  void plain_array(const ast::Expr& size) {
    const int32_t count = evaluate_int(symbols_, size);
    if (count < 1 || count > kMostPlaces || static_cast<size_t>(count) > usable_memory() / 32) {
      diagnostics_.fail(size.range, fmt::format("cannot make {} places", with_commas(count)));
    }
    space_ = {.kind = Kind::Graph,
              .dimensions = 2,
              .max = {1.0 * count},
              .size = {count, 1, 1},
              .graph = ir::make_graph(count, {})};
  }

  std::function<ir::Graph()> generator(const ast::Expr& call) {
    const std::string& name = call.name.text;
    const size_t arguments = name == "small_world" ? 3 : 2;
    if (call.kind != ast::Expr::Kind::Call || call.operands.size() != arguments ||
        (name != "small_world" && name != "random_graph" && name != "scale_free")) {
      diagnostics_.fail(call.range,
                        "a graph is 'input', 'random_graph(n, degree)', 'scale_free(n, degree)' "
                        "or 'small_world(n, degree, rewired)'");
    }
    const int32_t n = evaluate_int(symbols_, call.operands[0]);
    const int32_t degree = evaluate_int(symbols_, call.operands[1]);
    const double rewired = arguments == 3 ? evaluate_real(symbols_, call.operands[2]) : 0;
    if (n < 1 || degree < 0 || int64_t{n} * degree > kMostPlaces) {
      diagnostics_.fail(call.range,
                        fmt::format("cannot make a graph of {} vertices of degree {}", n, degree));
    }
    return [=, seed = symbols_.options.graph_seed.value_or(symbols_.options.seed)] {
      if (name == "small_world") return readers::small_world(n, degree, rewired, seed);
      return (name == "scale_free" ? readers::scale_free : readers::random_graph)(n, degree, seed);
    };
  }

  void elements(const ast::Variable& array) {
    has_elements_ = true;
    take("roads");
    space_.kind = Kind::Graph;
    space_.dimensions = 2;
    const Value value = symbols_.variable(array.name, symbols_.program.real);
    space_.size[0] = value.type->length;
    space_.max[0] = space_.size[0];
    if (const ir::NamedTable* lanes = symbols_.sheet("lanes");
        lanes != nullptr && lanes->rows() != value.type->length) {
      diagnostics_.fail(array.name.range, "the elements of roads are their lanes",
                        "write 'env: Lane lanes[]'");
    }
    for (const Expr& leaf : value.leaves) space_.elements.push_back(leaf->index);
    if (settings_.contains("max")) bounds();
  }

  void periodic() {
    const ast::Expr* flag = take("periodic");
    if (flag == nullptr) return;
    space_.periodic =
        evaluate_constant(symbols_, *flag, ir::bool_type()).leaves[0].get(0).integer != 0;
    for (int axis = 0; axis < space_.dimensions && space_.periodic; ++axis) {
      if (space_.min[axis] < space_.max[axis]) continue;
      diagnostics_.fail(flag->range, "a periodic space needs a length along every axis");
    }
  }

  Symbols& symbols_;
  Diagnostics& diagnostics_;
  SourceRange range_;
  std::map<std::string, const ast::Expr*> settings_;
  ir::Space space_;
  bool has_elements_ = false;
};

}  // namespace

ir::Space resolve_environment(Symbols& symbols, const ast::Environment& environment) {
  return EnvironmentReader(symbols, environment).read();
}

void note_qualifier(Symbols& symbols, const ast::Record& record, const ast::Variable& member,
                    int column, ir::Population& population) {
  const ast::Name& qualifier = member.qualifier;
  if (qualifier.text.empty()) return;
  const bool position = qualifier.text == "position";
  const TypeKind kind = symbols.declared_type(member)->kind;
  if (record.kind != (position ? ast::Record::Kind::Agent : ast::Record::Kind::Place)) {
    symbols.diagnostics.fail(
        qualifier.range, position ? "only an agent has a position" : "only a place has a capacity");
  }
  if (kind != (position ? TypeKind::Vector : TypeKind::Int)) {
    symbols.diagnostics.fail(member.type.range, position ? "a position is a float2 or a float3"
                                                         : "a capacity is an int");
  }
  int& slot = position ? population.position : population.capacity;
  if (slot >= 0) {
    symbols.diagnostics.fail(qualifier.range,
                             fmt::format("{} already has a {}", record.name.text, qualifier.text));
  }
  slot = column;
}

void check_fits_space(Symbols& symbols, const ast::Record& record,
                      const ir::Population& population) {
  const ir::Space& space = symbols.space();
  if (population.is_place() && space.kind != Kind::Grid && space.kind != Kind::Graph) {
    symbols.diagnostics.fail(record.name.range, "a place needs a grid or a graph to lie on",
                             "add 'environment { grid: float2(100, 100) }'");
  }
  for (const ast::Variable& member : record.members) {
    if (member.qualifier.text != "position") continue;
    if (space.kind == Kind::None) {
      symbols.diagnostics.fail(
          member.qualifier.range, "a position needs an environment",
          fmt::format("add 'environment {{ max: {}(100) }}'", member.type.text));
    }
    if (symbols.type(member.type)->length != space.dimensions) {
      symbols.diagnostics.fail(
          member.type.range,
          fmt::format("a position in this environment is a float{}", space.dimensions));
    }
  }
}

}  // namespace absim::frontend
