#include "frontend/lower/main_function.h"

#include <algorithm>

#include "frontend/lower/definitions.h"
#include "frontend/lower/events.h"
#include "frontend/lower/expressions.h"
#include "frontend/lower/merge.h"
#include "frontend/lower/selection.h"
#include "frontend/lower/statements.h"
#include "frontend/lower/steps.h"
#include "support/format.h"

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

}  // namespace

void MainLowering::lower_all_but_conflicts(std::span<const ast::Stmt> statements) {
  for (const ast::Stmt& stmt : statements) {
    const bool is_call = lowering_.context == Context::Setup && calls_.lower(stmt);
    if (&stmt != conflicts_ && !is_call) lower_statements(lowering_, {&stmt, 1});
  }
}

void MainLowering::lower_timestep_count(const ast::Expr& expr) {
  const std::optional<ir::Events>& events = symbols_.program.events;
  const Expr count = lowering_.declare(
      "timesteps", events ? events->intervals : lower_as(lowering_, expr, ir::int_type()).scalar());
  lowering_.check(at_most(ir::integer(0), count), "cannot simulate {} timesteps", count,
                  lowering_.location(expr.range));
  symbols_.program.timestep_count = count->index;
}

void MainLowering::lower_setup() {
  const ast::Function& main = find_main(symbols_);
  ir::Program& program = symbols_.program;
  program.main.name = "main";
  lowering_.call().function = &main;
  const auto simulate = std::ranges::find(main.body, Kind::Simulate, &ast::Stmt::kind);
  const auto conflicts = std::ranges::find(main.body, Kind::Conflicts, &ast::Stmt::kind);
  if (conflicts != main.body.end()) conflicts_ = &*conflicts;
  if (simulate == main.body.end()) {
    lowering_.context = Context::Any;
    lower_all_but_conflicts(main.body);
    if (lowering_.abandoned) return;
    lowering_.fail(main.name.range, "main never simulates", "add 'simulate(100) { my_step }'");
  }
  simulate_ = &*simulate;
  finish_ = {simulate + 1, main.body.end()};
  if (!simulate->labels.empty() && !attempt([&] { declare_event_times(symbols_, *simulate); }))
    symbols_.diagnostics.throw_errors();
  lower_all_but_conflicts({main.body.begin(), simulate});
  calls_.put_off_early_calls();
  for (size_t i = 0; i < simulate->labels.size(); ++i)
    attempt([&] {
      refuse_locals(lowering_, simulate->exprs[i], "'" + simulate->labels[i].text + "'");
    });
  attempt([&] { repeat_variables_ = capture_for_repeats(lowering_, simulate->schedule); });
  // The rule takes effect at `simulate`, on whichever side of it the statement stands.
  if (conflicts_ != nullptr) attempt([&] { rule_ = check_conflict_rule(lowering_, *conflicts_); });
  attempt([&] { lower_timestep_count(simulate->exprs[0]); });
  program.simulate_at = program.main.body.size();
}

void MainLowering::lower_step_functions() {
  if (simulate_ != nullptr)
    symbols_.program.schedule = lower_schedule(symbols_, simulate_->schedule, repeat_variables_);
}

void MainLowering::lower_merges() {
  if (simulate_ != nullptr) add_merges(symbols_);
}

void MainLowering::lower_conflicts() {
  if (rule_) add_conflict_resolution(symbols_, *rule_);
}

void MainLowering::lower_events() {
  if (symbols_.program.events) lower_handlers(symbols_, *simulate_);
}

void MainLowering::lower_finish() {
  lowering_.context = Context::Finish;
  lowering_.scope([&](int label) {
    lowering_.call().label = label;
    lower_all_but_conflicts(finish_);
  });
}

}  // namespace absim::frontend
