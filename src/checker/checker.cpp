#include "checker/checker.h"

#include <fmt/core.h>

#include <algorithm>

#include "analysis/dead_code.h"
#include "analysis/effects.h"
#include "checker/calls.h"
#include "checker/lost_writes.h"
#include "checker/main_function.h"
#include "checker/steps.h"
#include "inputs/place_order.h"
#include "lang/parser.h"
#include "support/error.h"
#include "support/strings.h"

namespace absim::checker {
namespace {

using FunctionKind = ast::Function::Kind;

void check_distinct(Symbols& symbols) {
  std::map<std::string, const ast::Function*> seen;
  for (const ast::Function& function : symbols.syntax.functions) {
    lang::attempt([&] {
      const bool overloads = function.kind == FunctionKind::Plain && function.name.text != "main";
      const std::string key =
          overloads ? signature(function.name.text, parameter_types(symbols, function))
                    : function.name.text;
      if (seen.emplace(key, &function).second) return;
      symbols.diagnostics.error(function.name.range,
                                fmt::format("'{}' is already defined on line {}", key,
                                            symbols.model.source.line_of(seen[key]->name.range)));
    });
  }
}

void check_unused(Symbols& symbols, const ast::Function& function) {
  if (function.kind == FunctionKind::Step || function.kind == FunctionKind::Sequential) {
    symbols.diagnostics.warn(
        function.name.range,
        fmt::format("'{}' never runs, because 'simulate' does not list it", function.name.text),
        fmt::format("add it to the list: 'simulate(...) {{ {} }}'", function.name.text));
  }
  if (function.kind == FunctionKind::Step) {
    lower_step(symbols, function, std::nullopt);
  } else if (function.kind == FunctionKind::Handler) {
    symbols.diagnostics.fail(function.name.range, "a handler needs simulated time",
                             "write 'simulate(until: 100.0) { }' in main");
  } else if (function.kind == FunctionKind::Sequential) {
    lower_sequential(symbols, function);
  } else {
    ir::Function scratch;
    Unit unit(symbols, scratch, Context::Any);
    std::vector<Value> arguments;
    for (const TypePtr& type : parameter_types(symbols, function))
      arguments.push_back(unit.fresh("argument", type));
    inline_call(unit, function, arguments);
  }
}

/// Functions that nothing uses are checked too, but leave no steps or outputs in the model.
void check_unused(Symbols& symbols) {
  ir::Model& model = symbols.model;
  const std::array sizes = {model.steps.size(), model.series.size(), model.records.size(),
                            model.outboxes.size()};
  for (const ast::Function& function : symbols.syntax.functions) {
    if (!symbols.reached.contains(&function))
      lang::attempt([&] { check_unused(symbols, function); });
  }
  model.steps.resize(sizes[0]);
  model.series.resize(sizes[1]);
  model.records.resize(sizes[2]);
  model.outboxes.resize(sizes[3]);
}

/// Places start as zeros, so a capacity that nothing sets admits nobody.
void warn_of_unset_capacities(Symbols& symbols) {
  const ir::Model& model = symbols.model;
  std::set<int> set;  // populations
  for (const ir::Step& step : model.steps) {
    if (analysis::effects_of(model, step)
            .writes.contains(model.populations[step.population].capacity))
      set.insert(step.population);
  }
  ir::walk_block(model.main.body, [&](const ir::Stmt& stmt) {
    if (stmt.kind == ir::Stmt::Kind::Load) set.insert(stmt.index);
  });
  for (const ast::Record& record : symbols.syntax.records) {
    for (const ast::Variable& member : record.members) {
      if (member.qualifier.text != "capacity" ||
          set.contains(symbols.type(record.name)->population))
        continue;
      symbols.diagnostics.warn(
          member.name.range,
          fmt::format("the capacity '{}' is never set, so it is 0 and nobody can migrate to a {}",
                      member.name.text, record.name.text),
          fmt::format("call create(f) in main, where f returns '{} {{ {}: 1 }}'", record.name.text,
                      member.name.text));
    }
  }
}

void lower_colours(Symbols& symbols) {
  for (const ast::Function* function : symbols.functions("getColor")) {
    const std::vector<TypePtr> types = parameter_types(symbols, *function);
    if (types.size() != 1 || types[0]->population < 0 || function->result.text != "int") continue;
    symbols.model.populations[types[0]->population].colour =
        outlined(symbols, Context::Finish, *function);
  }
}

template <typename Given>
void check_settings(const std::map<std::string, Given>& given,
                    const std::vector<std::string>& known, const std::string& kind) {
  for (const auto& [name, setting] : given) {
    if (std::ranges::find(known, name) != known.end()) continue;
    throw bad_file(setting.origin, 0, "the model has no {} {}; {}", kind, excerpt(name),
                   known.empty() ? "it has none at all" : alternatives(name, known));
  }
}

/// Those of the first table of places that has any.
std::vector<std::string> lone_vertices(const ir::Model& model, const Options& options) {
  std::vector<std::string> ids;
  ir::walk_block(model.main.body, [&](const ir::Stmt& stmt) {
    if (stmt.kind != ir::Stmt::Kind::Load || !ids.empty() || !options.inputs.contains("graph"))
      return;
    const ir::Population& population = model.populations[stmt.index];
    if (!population.is_place() || !options.inputs.contains(stmt.text) ||
        model.space.graph.vertices() == 0)
      return;
    const inputs::InputFile file = options.file(stmt.text);
    ids = inputs::vertices_without_edges(file, inputs::read_table(file, *population.type),
                                         *population.type, model.space.graph);
  });
  return ids;
}

ir::Model check_once(Source source, const Options& options) {
  ir::Model model{.source = std::move(source), .real = options.real};
  lang::Diagnostics diagnostics(model.source);
  const ast::Model syntax = lang::parse(model.source, diagnostics);
  diagnostics.throw_errors();

  std::vector<std::string> params;
  for (const ast::Variable& variable : syntax.variables) {
    if (variable.qualifier.text == "param") params.push_back(variable.name.text);
  }
  check_settings(options.params, params, "param");

  Symbols symbols(syntax, options, diagnostics, model);
  symbols.resolve_all();
  // Code is lowered against whole types and a whole space, or not at all.
  const bool types_are_whole =
      std::ranges::all_of(model.populations, [&](const ir::Population& population) {
        return population.type && lang::attempt([&] { symbols.space(); });
      });
  if (!types_are_whole) diagnostics.throw_errors();
  check_distinct(symbols);
  lang::attempt([&] { lower_main(symbols); });
  if (options.wants_colours) lang::attempt([&] { lower_colours(symbols); });
  check_unused(symbols);
  diagnostics.throw_errors();
  check_settings(options.inputs, model.inputs, "input");
  check_settings(options.readings, model.inputs, "input");
  warn_of_lost_writes(symbols);
  warn_of_unset_capacities(symbols);

  for (ir::Step& step : model.steps) analysis::remove_dead_code(step.code);
  std::ranges::copy(diagnostics.warnings(), std::back_inserter(model.warnings));
  return model;
}

}  // namespace

ir::Model check(Source source, const Options& options) {
  ir::Model model = check_once(source, options);
  Options whole = options;
  whole.lone_vertices = lone_vertices(model, options);
  if (whole.lone_vertices.empty()) return model;
  model = {};
  return check_once(std::move(source), whole);
}

}  // namespace absim::checker
