#include "frontend/lower/schedule.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "frontend/lower/definitions.h"
#include "frontend/lower/expressions.h"
#include "frontend/lower/selection.h"
#include "frontend/lower/steps.h"
#include "support/strings.h"

namespace absim::frontend {
namespace {

using ir::integer;
using ir::ScheduleNode;

const ast::Function& step_named(Symbols& symbols, const ast::Name& name) {
  std::vector<std::string> names;
  for (const ast::Function& function : symbols.syntax.functions) {
    if (!is_step_function(function)) continue;
    if (function.name.text == name.text) return function;
    names.push_back(function.name.text);
  }
  const bool is_handler =
      std::ranges::count(symbols.functions(name.text), ast::Function::Kind::Handler,
                         &ast::Function::kind) > 0;
  symbols.diagnostics.fail(
      name.range, fmt::format("there is no step function '{}'", name.text),
      is_handler ? "a handler runs by itself, so leave it out" : suggestion(name.text, names));
}

ScheduleNode lower_repeat(Symbols& symbols, const ast::ScheduleEntry& listed,
                          const MainVariables& variables) {
  const Expr repetitions = symbols.hidden_global("(repetitions)", Scalar::Int);
  const Expr left = symbols.hidden_global(
      fmt::format("(passes left {})", symbols.program.globals.size()), Scalar::Int);
  const auto value_of = [&](FunctionLowering& lowering, const ast::Expr& expr,
                            const TypePtr& type) {
    for (const auto& [name, value] : variables) lowering.define({name}, value);
    return lower_as(lowering, expr, type).scalar();
  };

  ScheduleNode repeat{ScheduleNode::Kind::Repeat};
  repeat.index = host_function(symbols, "repeat", [&](FunctionLowering& lowering) {
    lowering.assign(left,
                    listed.count ? value_of(lowering, *listed.count, ir::int_type()) : integer(1));
    return nullptr;
  });
  repeat.goes_on = host_function(symbols, "repeat", [&](FunctionLowering& lowering) {
    lowering.assign(repetitions, repetitions + integer(1));
    Expr has_more = lowering.let("has_more", less(integer(0), left));
    if (listed.count) lowering.assign(left, left - integer(1));
    return has_more;
  });

  const Expr outer = std::exchange(symbols.repetitions, repetitions);
  attempt([&] {
    repeat.stops = host_function(symbols, "until", [&](FunctionLowering& lowering) {
      return listed.condition ? value_of(lowering, *listed.condition, ir::bool_type())
                              : ir::boolean(false);
    });
  });
  repeat.children = lower_schedule(symbols, listed.body, variables);
  symbols.repetitions = outer;
  return repeat;
}

void capture_variables(FunctionLowering& main, const ast::Expr& expr, MainVariables& variables) {
  for (auto [name, value] : locals_in(main, expr)) {
    if (variables.contains(name)) continue;
    if (std::ranges::any_of(value.type->leaves, &ir::Leaf::is_array))
      main.fail(expr.range, fmt::format("a repeat cannot read main's array '{}'", name),
                "make it a 'global'");
    for (size_t i = 0; i < value.leaves.size(); ++i) {
      Expr& leaf = value.leaves[i];
      if (leaf->is_invariant) continue;
      const Expr global =
          main.symbols.hidden_global(fmt::format("(main's {} {})", name, i), leaf->type);
      main.assign(global, leaf);
      leaf = global;
    }
    value.read_only = fmt::format("'{}' belongs to main", name);
    variables[name] = std::move(value);
  }
}

}  // namespace

bool is_step_function(const ast::Function& function) {
  return function.kind == ast::Function::Kind::Step ||
         function.kind == ast::Function::Kind::Sequential;
}

MainVariables capture_for_repeats(FunctionLowering& main,
                                  std::span<const ast::ScheduleEntry> listed) {
  MainVariables variables;
  for (const ast::ScheduleEntry& entry : listed) {
    if (entry.placement) refuse_locals(main, *entry.placement, "the number of a device");
    if (entry.count) capture_variables(main, *entry.count, variables);
    if (entry.condition) capture_variables(main, *entry.condition, variables);
    variables.merge(capture_for_repeats(main, entry.body));
  }
  return variables;
}

ScheduleNode lower_entry(Symbols& symbols, const ast::ScheduleEntry& listed) {
  const ast::Function& function = step_named(symbols, listed.step);
  std::optional<int> placement;
  if (listed.placement) {
    placement = static_int(symbols, *listed.placement);
    if (*placement < 0)
      symbols.diagnostics.fail(listed.placement->range, "devices are numbered from 0");
  }
  ScheduleNode node = function.kind == ast::Function::Kind::Sequential
                          ? lower_sequential(symbols, function)
                          : lower_step(symbols, function, placement);
  symbols.program.callable.try_emplace(function.name.text, node);
  return node;
}

ir::Schedule lower_schedule(Symbols& symbols, std::span<const ast::ScheduleEntry> listed,
                            const MainVariables& variables) {
  ir::Schedule nodes;
  for (const ast::ScheduleEntry& each : listed) {
    attempt([&] {
      nodes.push_back(each.is_repeat ? lower_repeat(symbols, each, variables)
                                     : lower_entry(symbols, each));
    });
  }
  return nodes;
}

void lower_unlisted_steps(Symbols& symbols) {
  ir::Program& program = symbols.program;
  size_t steps = program.steps.size();
  size_t functions = program.functions.size();
  for (const ast::Function& function : symbols.syntax.functions) {
    if (is_step_function(function) && !program.callable.contains(function.name.text))
      attempt([&] { lower_entry(symbols, {function.name}); });
  }
  while (steps < program.steps.size()) program.steps[steps++].code.is_on_call = true;
  while (functions < program.functions.size()) program.functions[functions++].is_on_call = true;
}

}  // namespace absim::frontend
