#include "frontend/lower/other_functions.h"

#include <fmt/format.h>

#include "frontend/lower/calls.h"
#include "frontend/lower/messages.h"
#include "frontend/lower/steps.h"

namespace absim::frontend {
namespace {

using FunctionKind = ast::Function::Kind;

void check_unused(Symbols& symbols, const ast::Function& function) {
  if (function.kind == FunctionKind::Step || function.kind == FunctionKind::Sequential) {
    symbols.diagnostics.warn(
        function.name.range,
        fmt::format("'{}' never runs, because 'simulate' does not list it", function.name.text),
        fmt::format("add it to the list: 'simulate(...) {{ {} }}'", function.name.text));
  }
  if (function.kind == FunctionKind::Step) {
    lower_step(symbols, function, std::nullopt);
  } else if (function.kind == FunctionKind::Handler &&
             is_message(symbols, function.parameters[1].type.text)) {
    symbols.diagnostics.warn(
        function.name.range,
        fmt::format("'{}' never runs, because nothing sends a {} to a {}", function.name.text,
                    function.parameters[1].type.text, function.parameters[0].type.text));
    outbox_of_handler(symbols, function);
  } else if (function.kind == FunctionKind::Handler) {
    symbols.diagnostics.fail(function.name.range, "a handler needs simulated time",
                             fmt::format("write 'simulate(until: 100.0) {{ }}' in main; or, "
                                         "between step functions, declare 'message {} {{ ... }}'",
                                         function.parameters[1].type.text));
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

}  // namespace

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

void lower_colours(Symbols& symbols) {
  for (const ast::Function* function : symbols.functions("getColor")) {
    const std::vector<TypePtr> types = parameter_types(symbols, *function);
    if (types.size() != 1 || types[0]->population < 0 || function->result.text != "int") continue;
    symbols.program.populations[types[0]->population].colour =
        outlined(symbols, Context::Finish, *function);
  }
}

void check_unused(Symbols& symbols) {
  ir::Program& program = symbols.program;
  const std::array sizes = {program.steps.size(), program.series.size(), program.records.size(),
                            program.outboxes.size(), program.functions.size()};
  for (const ast::Function& function : symbols.syntax.functions) {
    if (!symbols.reached.contains(&function)) attempt([&] { check_unused(symbols, function); });
  }
  program.steps.resize(sizes[0]);
  program.series.resize(sizes[1]);
  program.records.resize(sizes[2]);
  program.outboxes.resize(sizes[3]);
  // The prologue may call some of the new functions, so they keep their numbers.
  std::set<size_t> of_constants;
  for (const auto& [key, index] : symbols.outlined) {
    if (key.second == static_cast<int>(Context::Constant)) of_constants.insert(index);
  }
  for (size_t index = sizes[4]; index < program.functions.size(); ++index) {
    if (!of_constants.contains(index)) program.functions[index].body.clear();
  }
}

}  // namespace absim::frontend
