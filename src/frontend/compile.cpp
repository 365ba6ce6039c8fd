#include "frontend/compile.h"

#include <fmt/core.h>

#include <algorithm>

#include "analysis/effects.h"
#include "frontend/lower/calls.h"
#include "frontend/lower/main_function.h"
#include "frontend/lower/steps.h"
#include "frontend/parse/parser.h"
#include "frontend/sema/lost_writes.h"
#include "io/readers/place_order.h"
#include "passes/dead_code.h"
#include "support/error.h"
#include "support/strings.h"

namespace absim::frontend {
namespace {

using FunctionKind = ast::Function::Kind;

void check_distinct(Symbols& symbols) {
  std::map<std::string, const ast::Function*> seen;
  for (const ast::Function& function : symbols.syntax.functions) {
    attempt([&] {
      const bool overloads = function.kind == FunctionKind::Plain && function.name.text != "main";
      const std::string key =
          overloads ? signature(function.name.text, parameter_types(symbols, function))
                    : function.name.text;
      if (seen.emplace(key, &function).second) return;
      symbols.diagnostics.error(function.name.range,
                                fmt::format("'{}' is already defined on line {}", key,
                                            symbols.program.source.line_of(seen[key]->name.range)));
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
    FunctionLowering lowering(symbols, scratch, Context::Any);
    std::vector<Value> arguments;
    for (const TypePtr& type : parameter_types(symbols, function))
      arguments.push_back(lowering.fresh("argument", type));
    inline_call(lowering, function, arguments);
  }
}

/// Functions that nothing uses are checked too, but leave no steps or outputs in the model.
void check_unused(Symbols& symbols) {
  ir::Program& program = symbols.program;
  const std::array sizes = {program.steps.size(), program.series.size(), program.records.size(),
                            program.outboxes.size()};
  for (const ast::Function& function : symbols.syntax.functions) {
    if (!symbols.reached.contains(&function)) attempt([&] { check_unused(symbols, function); });
  }
  program.steps.resize(sizes[0]);
  program.series.resize(sizes[1]);
  program.records.resize(sizes[2]);
  program.outboxes.resize(sizes[3]);
}

/// Places start as zeros, so a capacity that nothing sets admits nobody.
void warn_of_unset_capacities(Symbols& symbols) {
  const ir::Program& program = symbols.program;
  std::set<int> set;  // populations
  for (const ir::Step& step : program.steps) {
    if (analysis::effects_of(program, step)
            .writes.contains(program.populations[step.population].capacity))
      set.insert(step.population);
  }
  ir::walk_block(program.main.body, [&](const ir::Stmt& stmt) {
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
    symbols.program.populations[types[0]->population].colour =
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
std::vector<std::string> lone_vertices(const ir::Program& program, const Options& options) {
  std::vector<std::string> ids;
  ir::walk_block(program.main.body, [&](const ir::Stmt& stmt) {
    if (stmt.kind != ir::Stmt::Kind::Load || !ids.empty() || !options.inputs.contains("graph"))
      return;
    const ir::Population& population = program.populations[stmt.index];
    if (!population.is_place() || !options.inputs.contains(stmt.text) ||
        program.space.graph.vertices() == 0)
      return;
    const readers::InputFile file = options.file(stmt.text);
    ids = readers::vertices_without_edges(file, readers::read_table(file, *population.type),
                                          *population.type, program.space.graph);
  });
  return ids;
}

ir::Program check_once(Source source, const Options& options) {
  ir::Program program{.source = std::move(source), .real = options.real};
  Diagnostics diagnostics(program.source);
  const ast::Model syntax = parse(program.source, diagnostics);
  diagnostics.throw_errors();

  std::vector<std::string> params;
  for (const ast::Variable& variable : syntax.variables) {
    if (variable.qualifier.text == "param") params.push_back(variable.name.text);
  }
  check_settings(options.params, params, "param");

  Symbols symbols(syntax, options, diagnostics, program);
  symbols.resolve_all();
  // Code is lowered against whole types and a whole space, or not at all.
  const bool types_are_whole =
      std::ranges::all_of(program.populations, [&](const ir::Population& population) {
        return population.type && attempt([&] { symbols.space(); });
      });
  if (!types_are_whole) diagnostics.throw_errors();
  check_distinct(symbols);
  attempt([&] { lower_main(symbols); });
  if (options.wants_colours) attempt([&] { lower_colours(symbols); });
  check_unused(symbols);
  diagnostics.throw_errors();
  check_settings(options.inputs, program.inputs, "input");
  check_settings(options.readings, program.inputs, "input");
  warn_of_lost_writes(symbols);
  warn_of_unset_capacities(symbols);

  for (ir::Step& step : program.steps) passes::remove_dead_code(step.code);
  std::ranges::copy(diagnostics.warnings(), std::back_inserter(program.warnings));
  return program;
}

}  // namespace

ir::Program check(Source source, const Options& options) {
  ir::Program program = check_once(source, options);
  Options whole = options;
  whole.lone_vertices = lone_vertices(program, options);
  if (whole.lone_vertices.empty()) return program;
  program = {};
  return check_once(std::move(source), whole);
}

}  // namespace absim::frontend
