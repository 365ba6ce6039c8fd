#include "frontend/lower/schedule.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "frontend/lower/definitions.h"
#include "frontend/lower/expressions.h"
#include "frontend/lower/steps.h"
#include "support/strings.h"

namespace absim::frontend {
namespace {

using ir::integer;
using Kind = ir::Stage::Kind;

bool is_step_function(const ast::Function& function) {
  return function.kind == ast::Function::Kind::Step ||
         function.kind == ast::Function::Kind::Sequential;
}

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

Entry lower_entry(Symbols& symbols, const ast::ScheduleEntry& listed) {
  const ast::Function& function = step_named(symbols, listed.step);
  std::optional<int> placement;
  if (listed.placement) {
    placement = static_int(symbols, *listed.placement);
    if (*placement < 0)
      symbols.diagnostics.fail(listed.placement->range, "devices are numbered from 0");
  }
  Entry entry =
      function.kind == ast::Function::Kind::Sequential
          ? Entry{{lower_sequential(symbols, function)}}
          : Entry{lower_step(symbols, function, placement),
                  symbols.type(function.parameters[0].type)->population, placement.value_or(0) % 2};
  symbols.program.callable.try_emplace(function.name.text, entry.stages);
  return entry;
}

std::vector<Entry> lower_repeat(Symbols& symbols, const ast::ScheduleEntry& listed) {
  const Expr repetitions = symbols.hidden_global("(repetitions)", Scalar::Int);
  const Expr left = symbols.hidden_global(
      fmt::format("(passes left {})", symbols.program.globals.size()), Scalar::Int);
  const int start = host_function(symbols, "repeat", [&](FunctionLowering& lowering) {
    lowering.assign(left, listed.count ? lower_as(lowering, *listed.count, ir::int_type()).scalar()
                                       : integer(1));
    return nullptr;
  });
  const int goes_on = host_function(symbols, "repeat", [&](FunctionLowering& lowering) {
    lowering.assign(repetitions, repetitions + integer(1));
    Expr has_more = lowering.let("has_more", less(integer(0), left));
    if (listed.count) lowering.assign(left, left - integer(1));
    return has_more;
  });
  const int stops = host_function(symbols, "until", [&](FunctionLowering& lowering) {
    return listed.condition ? lower_as(lowering, *listed.condition, ir::bool_type()).scalar()
                            : ir::boolean(false);
  });

  const Expr outer = std::exchange(symbols.repetitions, repetitions);
  std::vector<Entry> entries = lower_schedule(symbols, listed.body);
  symbols.repetitions = outer;
  entries.insert(entries.begin(), {{{Kind::Sequential, start}, {Kind::Repeat, goes_on}}});
  entries.push_back({{{Kind::EndRepeat, stops}}});
  return entries;
}

}  // namespace

std::vector<Entry> lower_schedule(Symbols& symbols, std::span<const ast::ScheduleEntry> listed) {
  std::vector<Entry> entries;
  for (const ast::ScheduleEntry& each : listed) {
    attempt([&] {
      std::ranges::move(
          each.is_repeat ? lower_repeat(symbols, each) : std::vector{lower_entry(symbols, each)},
          std::back_inserter(entries));
    });
  }
  return entries;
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

bool add_to_opening(Symbols& symbols, const ast::Stmt& stmt) {
  if (stmt.kind != ast::Stmt::Kind::Evaluate) return false;
  const ast::Expr& call = stmt.exprs[0];
  const std::vector<const ast::Function*> functions = symbols.functions(call.name.text);
  if (call.kind != ast::Expr::Kind::Call || !call.operands.empty() || functions.size() != 1 ||
      !is_step_function(*functions[0]))
    return false;
  attempt([&] {
    std::ranges::copy(lower_entry(symbols, {call.name}).stages,
                      std::back_inserter(symbols.program.opening));
  });
  return true;
}

}  // namespace absim::frontend
