#include "frontend/lower/environment.h"

#include <fmt/format.h>

#include <algorithm>

#include "frontend/lower/definitions.h"
#include "frontend/lower/networks.h"
#include "support/strings.h"

namespace absim::frontend {
namespace {

using Kind = ir::Space::Kind;

const std::vector<std::string> kKeys = {"min",  "max",   "granularity", "env",
                                        "grid", "graph", "periodic",    "places"};

bool names_reader(const ast::Environment::Setting& setting) {
  return setting.value.kind == ast::Expr::Kind::Record &&
         std::ranges::count(kKeys, setting.key.text) == 0;
}

class EnvironmentLowering {
 public:
  EnvironmentLowering(Symbols& symbols, const ast::Environment& environment)
      : symbols_(symbols),
        diagnostics_(symbols.diagnostics),
        definition_{.kind = ir::Definition::Kind::Space, .range = environment.range} {
    std::vector<std::string> keys = kKeys;
    for (const ast::Record& record : symbols.syntax.records) {
      if (record.network == ast::Record::Network::None) continue;
      if (std::ranges::count(kKeys, record.name.text) > 0)
        diagnostics_.fail(record.name.range,
                          "this is a setting of the environment; give the network another name");
      keys.push_back(record.name.text);
    }
    keys.emplace_back("cell");  // only a grid has one, so a network may have this name
    for (const ast::Environment::Setting& setting : environment.settings) {
      const ast::Name& key = setting.key;
      if (names_reader(setting)) continue;
      if (std::ranges::count(keys, key.text) == 0) {
        diagnostics_.fail(key.range, fmt::format("an environment has no setting '{}'", key.text),
                          alternatives(key.text, keys));
      }
      if (!settings_.emplace(key.text, &setting.value).second)
        diagnostics_.fail(key.range, fmt::format("'{}' is set twice", key.text));
    }
  }

  ir::SpaceDeclaration lower() {
    symbols_.declare_readers();
    if (const ast::Expr* size = take("grid")) {
      grid(*size);
    } else if (const ast::Expr* source = take("graph")) {
      graph(*source);
    } else if (const ast::Expr* count = take("places")) {
      space_.are_places_input = is_input(*count) && !symbols_.is_variable("input");
      space_.are_places_input ? vertices_of_run()
                              : vertices(setting("places", *count, ir::int_type()));
    } else if (symbols_.environment_array() != nullptr) {
      elements(*symbols_.environment_array());
    } else {
      space_.kind = Kind::Continuous;
      bounds();
    }
    named_networks();
    if (const ast::Expr* hint = take("granularity"))
      setting("granularity", *hint, ir::float_type());
    if (const ast::Expr* flag = space_.kind == Kind::Graph ? nullptr : take("periodic"))
      space_.periodic = symbols_.static_value(setting("periodic", *flag, ir::bool_type())) != 0;

    for (const auto& [key, value] : settings_) {
      diagnostics_.fail(value->range, fmt::format("'{}' does not apply to a {}", key,
                                                  space_.kind == Kind::Grid ? "grid" : "graph"));
    }
    if (symbols_.environment_array() != nullptr && space_.elements.empty())
      diagnostics_.fail(definition_.range,
                        "an environment has only one of 'env', 'grid' and 'graph'");
    for (int axis = 0; axis < 3; ++axis)
      space_.extent[axis] = ir::convert(symbols_.program.real, space_.max[axis] - space_.min[axis]);
    symbols_.program.define(std::move(definition_));
    return space_;
  }

 private:
  const ast::Expr* take(const std::string& key) {
    const auto node = settings_.extract(key);
    return node ? node.mapped() : nullptr;
  }

  Expr setting(const std::string& key, const ast::Expr& value, const TypePtr& type) {
    return definition_.settings.emplace_back(lower_setting(symbols_, {key}, value, type)).values[0];
  }

  /// The first corner sets the dimensions, and the second must agree.
  void corner(const std::string& key, const ast::Expr& expr, std::array<Expr, 3>& point) {
    const Value value = lower_constant(
        symbols_, expr, space_.dimensions > 0 ? ir::vector_type(space_.dimensions) : nullptr);
    if (!value.is(TypeKind::Vector))
      diagnostics_.fail(expr.range,
                        fmt::format("expected a float2 or float3, found {}", value.type->name));
    space_.dimensions = value.type->length;
    std::ranges::copy(value.leaves, point.begin());
    definition_.settings.push_back({key, value.leaves, expr.range});
  }

  void bounds() {
    const ast::Expr* max = take("max");
    if (max == nullptr)
      diagnostics_.fail(definition_.range, "the environment needs 'max', 'grid' or 'graph'");
    corner("max", *max, space_.max);
    if (const ast::Expr* min = take("min")) corner("min", *min, space_.min);
  }

  /// Kernels need each size as a single constant.
  void set_size(int axis, const Expr& size) {
    space_.size[axis] =
        symbols_.program.define_constant(size, std::array{"width", "height", "depth"}.at(axis));
    if (definition_.results.empty()) definition_.values.push_back(space_.size[axis]);
  }

  void grid(const ast::Expr& size) {
    space_.kind = Kind::Grid;
    const bool is_raster = size.kind == ast::Expr::Kind::Call && size.name.text == "raster" &&
                           symbols_.functions("raster").empty();
    if (is_raster) {
      measures_of_raster(size);
    } else {
      corner("grid", size, space_.max);
      for (int axis = 0; axis < space_.dimensions; ++axis)
        set_size(axis, ir::convert(Scalar::Int, space_.max[axis]));
    }
    space_.is_scaled = is_raster || settings_.contains("min") || settings_.contains("cell");
    if (const ast::Expr* min = take("min")) corner("min", *min, space_.min);
    if (const ast::Expr* sides = take("cell")) cell(*sides);
    for (int axis = 0; space_.is_scaled && axis < space_.dimensions; ++axis) {
      space_.max[axis] =
          space_.min[axis] + ir::convert(Scalar::Float64, space_.size[axis]) * space_.cell[axis];
      space_.real_min[axis] = ir::convert(symbols_.program.real, space_.min[axis]);
      space_.real_cell[axis] = ir::convert(symbols_.program.real, space_.cell[axis]);
    }
  }

  /// One number stands for all sides.
  void cell(const ast::Expr& sides) {
    if (!lower_constant(symbols_, sides).type->is_number())
      return corner("cell", sides, space_.cell);
    std::fill_n(space_.cell.begin(), space_.dimensions, setting("cell", sides, ir::float_type()));
  }

  void measures_of_raster(const ast::Expr& call) {
    const std::vector<ast::Expr>& args = call.operands;
    if (args.empty() || args.size() > 2 || args[0].kind != ast::Expr::Kind::String)
      diagnostics_.fail(call.range, "expected raster(\"input\"[, dimensions])");
    space_.dimensions = args.size() == 2 ? static_int(symbols_, args[1]) : 2;
    if (space_.dimensions != 2 && space_.dimensions != 3)
      diagnostics_.fail(args[1].range, "a grid has 2 or 3 dimensions");
    definition_.name = args[0].name.text;
    const auto result = [&](const char* name, int axis, Scalar type) {
      return definition_.results.emplace_back(
          symbols_.program.add_constant(fmt::format("raster {} {}", name, "xyz"[axis]), type));
    };
    for (int axis = 0; axis < space_.dimensions; ++axis) {
      space_.size[axis] = result("size", axis, Scalar::Int);
      space_.min[axis] = result("min", axis, Scalar::Float64);
      space_.cell[axis] = result("cell", axis, Scalar::Float64);
    }
  }

  void vertices(const Expr& count) {
    space_.kind = Kind::Graph;
    space_.dimensions = 2;
    set_size(0, count);
    space_.max[0] = ir::convert(Scalar::Float64, count);
  }

  static bool is_input(const ast::Expr& source) {
    return source.kind == ast::Expr::Kind::Variable && source.name.text == "input";
  }

  /// For a graph whose size only the binder knows.
  void vertices_of_run() {
    space_.has_weights = symbols_.program.add_constant("has weights", Scalar::Int);
    definition_.results = {symbols_.program.add_constant("vertices", Scalar::Int),
                           space_.has_weights};
    vertices(definition_.results[0]);
  }

  void graph(const ast::Expr& source) {
    auto members = std::make_shared<ir::Type>(ir::Type{TypeKind::Struct, ir::Network::kMain});
    members->add_member("weight", ir::float_type());
    generator(
        space_.networks.emplace_back(ir::Network{.name = ir::Network::kMain, .members = members}),
        source);
    vertices_of_run();
  }

  void named_networks() {
    for (const ast::Record& record : symbols_.syntax.records) {
      if (record.network == ast::Record::Network::None) continue;
      const ast::Expr* source = take(record.name.text);
      if (!space_.has_vertices()) continue;
      space_.networks.push_back(declare_network(symbols_, record));
      if (source != nullptr) generator(space_.networks.back(), *source);
    }
  }

  /// Only the main graph says how many vertices there are.
  void generator(ir::Network& network, const ast::Expr& call) {
    using Parameters = std::vector<std::string>;
    network.range = call.range;
    if (is_input(call)) return;
    std::map<std::string, Parameters> generators = {{"random_graph", {"degree"}},
                                                    {"scale_free", {"degree"}},
                                                    {"small_world", {"degree", "rewired"}}};
    if (network.kind == ir::Network::Kind::Groups) generators = {{"random_groups", {"size"}}};
    std::vector<std::string> usages = {"'input'"};
    for (auto& [name, parameters] : generators) {
      if (network.is_main()) parameters.insert(parameters.begin(), "n");
      usages.push_back(fmt::format("'{}({})'", name, join(parameters, ", ")));
    }
    const auto found = generators.find(call.name.text);
    if (call.kind != ast::Expr::Kind::Call || found == generators.end() ||
        call.operands.size() != found->second.size()) {
      diagnostics_.fail(
          call.range,
          fmt::format("{} is {} or {}", network.is_main() ? "a graph" : "'" + network.name + "'",
                      join({usages.begin(), usages.end() - 1}, ", "), usages.back()));
    }
    if (network.is_timed())
      diagnostics_.fail(call.range,
                        "a generator gives edges no timesteps; take this network from a file");
    network.generator = call.name.text;
    for (size_t i = 0; i < call.operands.size(); ++i) {
      const std::string& key = found->second[i];
      setting(network.name + "." + key, call.operands[i],
              key == "n" || key == "degree" ? ir::int_type() : ir::float_type());
    }
  }

  void elements(const ast::Variable& array) {
    const Value value = symbols_.variable(array.name, symbols_.program.real);
    vertices(symbols_.length_of(*value.type));
    definition_.settings.push_back({"env", {space_.size[0]}, array.name.range});
    for (const Expr& leaf : value.leaves) space_.elements.push_back(leaf->index);
    if (settings_.contains("max")) bounds();
  }

  Symbols& symbols_;
  Diagnostics& diagnostics_;
  std::map<std::string, const ast::Expr*> settings_;  // those not yet taken
  ir::Definition definition_;
  ir::SpaceDeclaration space_;
};

}  // namespace

ir::SpaceDeclaration lower_environment(Symbols& symbols, const ast::Environment& environment) {
  return EnvironmentLowering(symbols, environment).lower();
}

void lower_readers(Symbols& symbols, const ast::Environment& environment) {
  std::set<std::string> keys;
  for (const ast::Environment::Setting& setting : environment.settings) {
    if (!names_reader(setting)) continue;
    const auto& [key, call] = setting;
    if (!keys.insert(key.text).second)
      symbols.diagnostics.fail(key.range, fmt::format("'{}' is set twice", key.text));
    ir::Definition reader{.kind = ir::Definition::Kind::Reader,
                          .name = call.name.text,
                          .range = call.name.range,
                          .key = {.key = key.text, .key_range = key.range}};
    for (size_t i = 0; i < call.labels.size(); ++i) {
      const Value value = lower_constant(symbols, call.operands[i]);
      if (!value.type->is_number())
        symbols.diagnostics.fail(call.operands[i].range,
                                 fmt::format("expected a number, found {}", value.type->name));
      reader.settings.push_back(
          {call.labels[i].text, value.leaves, call.operands[i].range, call.labels[i].range});
    }
    symbols.program.define(std::move(reader));
  }
}

}  // namespace absim::frontend
