#include "frontend/lower/main_function.h"

#include <fmt/core.h>

#include <algorithm>

#include "frontend/lower/conflicts.h"
#include "frontend/lower/constants.h"
#include "frontend/lower/events.h"
#include "frontend/lower/expressions.h"
#include "frontend/lower/merge.h"
#include "frontend/lower/statements.h"
#include "frontend/lower/steps.h"
#include "support/strings.h"

namespace absim::frontend {
namespace {

using Kind = ast::Stmt::Kind;

const ast::Function& find_main(Symbols& symbols) {
  const auto found = symbols.functions("main");
  if (found.empty()) symbols.diagnostics.fail({}, "the model has no 'void main()'");
  const ast::Function& main = *found[0];
  symbols.reached.insert(&main);
  if (main.result.text != "void" || !main.parameters.empty()) {
    symbols.diagnostics.fail(main.name.range, "main is declared as 'void main()'");
  }
  return main;
}

const ast::Function& step_named(Symbols& symbols, const ast::Name& name) {
  std::vector<std::string> names;
  for (const ast::Function& function : symbols.syntax.functions) {
    if (function.kind == ast::Function::Kind::Plain ||
        function.kind == ast::Function::Kind::Handler)
      continue;
    if (function.name.text == name.text) return function;
    names.push_back(function.name.text);
  }
  symbols.diagnostics.fail(name.range, fmt::format("there is no step function '{}'", name.text),
                           suggestion(name.text, names));
}

Entry lower_entry(Symbols& symbols, const ast::ScheduleEntry& listed) {
  const ast::Function& function = step_named(symbols, listed.step);
  std::optional<int> placement;
  if (listed.placement) {
    placement = evaluate_int(symbols, *listed.placement);
    if (*placement < 0)
      symbols.diagnostics.fail(listed.placement->range, "devices are numbered from 0");
  }
  if (function.kind == ast::Function::Kind::Sequential)
    return {{lower_sequential(symbols, function)}};
  return {lower_step(symbols, function, placement),
          symbols.type(function.parameters[0].type)->population, placement.value_or(0) % 2};
}

void lower_schedule(Symbols& symbols, const ast::Stmt& simulate) {
  std::vector<Entry> entries;
  for (const ast::ScheduleEntry& listed : simulate.schedule) {
    attempt([&] { entries.push_back(lower_entry(symbols, listed)); });
  }
  add_merges(symbols, entries);
  std::vector<ir::Stage>& schedule = symbols.program.schedule;
  for (const Entry& entry : entries)
    schedule.insert(schedule.end(), entry.stages.begin(), entry.stages.end());
}

Expr intervals_of(const ir::Events& events) {
  auto count = static_cast<int32_t>(events.every > 0 ? events.until / events.every : 0);
  while (events.end_of(count - 1) < events.until) ++count;
  return ir::integer(count);
}

void lower_timestep_count(FunctionLowering& lowering, const ast::Expr& expr) {
  const std::optional<ir::Events>& events = lowering.program().events;
  const Expr count = lowering.declare(
      "steps", events ? intervals_of(*events) : lower_as(lowering, expr, ir::int_type()).scalar());
  lowering.check(at_most(ir::integer(0), count), "cannot simulate {} timesteps", count,
                 lowering.location(expr.range));
  lowering.program().timestep_count = count->index;
}

}  // namespace

void lower_main(Symbols& symbols) {
  const ast::Function& main = find_main(symbols);
  ir::Program& program = symbols.program;
  program.main.name = "main";
  FunctionLowering lowering(symbols, program.main, Context::Setup);
  lowering.call().function = &main;

  const auto simulate = std::ranges::find(main.body, Kind::Simulate, &ast::Stmt::kind);
  const auto conflicts = std::ranges::find(main.body, Kind::Conflicts, &ast::Stmt::kind);
  const auto lower_all = [&](auto first, auto last) {
    for (auto stmt = first; stmt != last; ++stmt) {
      if (stmt != conflicts) lower_statements(lowering, {&*stmt, 1});
    }
  };
  if (simulate == main.body.end()) {
    lowering.context = Context::Any;
    lower_all(main.body.begin(), simulate);
    if (lowering.abandoned) return;
    lowering.fail(main.name.range, "main never simulates", "add 'simulate(100) { my_step }'");
  }
  if (!simulate->labels.empty() && !attempt([&] { read_event_times(symbols, *simulate); }))
    symbols.diagnostics.throw_errors();

  lower_all(main.body.begin(), simulate);
  // The rule takes effect at `simulate`, on whichever side of it the statement stands.
  std::optional<ConflictRule> rule;
  if (conflicts != main.body.end())
    attempt([&] { rule = check_conflict_rule(lowering, *conflicts); });
  attempt([&] { lower_timestep_count(lowering, simulate->exprs[0]); });
  program.simulate_at = program.main.body.size();
  lower_schedule(symbols, *simulate);
  if (rule) attempt([&] { add_conflict_resolution(symbols, *rule); });

  if (program.events) attempt([&] { lower_handlers(symbols, *simulate); });
  lowering.context = Context::Finish;
  lowering.scope([&](int label) {
    lowering.call().label = label;
    lower_all(simulate + 1, main.body.end());
  });
}

}  // namespace absim::frontend
