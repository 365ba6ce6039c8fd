#include "frontend/compile.h"

#include <algorithm>

#include "frontend/builtins/builtins.h"
#include "frontend/lower/admission.h"
#include "frontend/lower/definitions.h"
#include "frontend/lower/environment.h"
#include "frontend/lower/main_function.h"
#include "frontend/lower/other_functions.h"
#include "frontend/lower/schedule.h"
#include "frontend/lower/surveys.h"
#include "frontend/parse/parser.h"
#include "frontend/sema/lost_writes.h"
#include "ir/verifier.h"
#include "passes/dead_code.h"
#include "passes/distant_reads.h"
#include "passes/hoist_invariants.h"
#include "support/error.h"

namespace absim::frontend {
namespace {

/// What the passes work on.
struct Compilation {
  const CompileOptions& options;
  ir::Program& program;
  Symbols& symbols;
  MainLowering& main;
};

struct Pass {
  const char* name;
  void (*run)(Compilation&);
};

void resolve_declarations(Compilation& c) {
  c.symbols.resolve_all();
  // Code can be lowered only if every agent type and the space are free of errors.
  const bool has_space = attempt([&] { c.symbols.space(); });
  const auto is_usable = [&](const ir::Population& population) {
    return population.type && has_space;
  };
  if (!std::ranges::all_of(c.program.populations, is_usable)) c.symbols.diagnostics.throw_errors();
  check_distinct(c.symbols);
}

void lower_wanted_colours(Compilation& c) {
  if (c.options.wants_colours) lower_colours(c.symbols);
}

void lower_wanted_calls(Compilation& c) {
  if (c.options.wants_calls) lower_unlisted_steps(c.symbols);
}

void find_warnings(Compilation& c) {
  c.symbols.diagnostics.throw_errors();
  warn_of_lost_writes(c.symbols);
  warn_of_unset_capacities(c.symbols);
  c.program.warnings = c.symbols.diagnostics.warnings();
}

void remove_dead_code(Compilation& c) {
  for (ir::Step& step : c.program.steps) passes::remove_dead_code(step.code);
}

void plan_distant_reads(Compilation& c) {
  passes::fetch_unpredictable_places(c.program);
  passes::add_request_steps(c.program);
}

// The passes before "warnings" go on after an error, so that the user sees many at once.
const std::vector<Pass> kPasses = {
    {"declarations", resolve_declarations},
    {"setup", [](Compilation& c) { c.main.lower_setup(); }},
    {"step-functions", [](Compilation& c) { c.main.lower_step_functions(); }},
    {"merges", [](Compilation& c) { c.main.lower_merges(); }},
    {"conflicts", [](Compilation& c) { c.main.lower_conflicts(); }},
    {"handlers", [](Compilation& c) { c.main.lower_events(); }},
    {"finish", [](Compilation& c) { c.main.lower_finish(); }},
    {"colours", lower_wanted_colours},
    {"calls", lower_wanted_calls},
    {"unused-functions", [](Compilation& c) { check_unused(c.symbols); }},
    {"warnings", find_warnings},
    {"stages", [](Compilation& c) { c.program.stages = stages_of(c.program.schedule); }},
    {"surveys", [](Compilation& c) { join_surveys(c.symbols); }},
    {"dead-code", remove_dead_code},
    {"distant-reads", plan_distant_reads},
    {"hoist-invariants", [](Compilation& c) { passes::hoist_invariants(c.program); }},
};

}  // namespace

std::vector<std::string> pass_names() {
  std::vector<std::string> names;
  for (const Pass& pass : kPasses) names.emplace_back(pass.name);
  return names;
}

ir::Program compile(Source source, const CompileOptions& options, StaticValues& static_values) {
  ir::Program program{.source = std::move(source), .real = options.real};
  Diagnostics diagnostics(program.source);
  const ast::Model syntax = parse(program.source, diagnostics);
  diagnostics.throw_errors();

  Symbols symbols(syntax, standard_library(),
                  {define_variable, lower_constant, static_int, lower_environment, lower_readers},
                  static_values, diagnostics, program);
  MainLowering main(symbols);
  Compilation compilation{options, program, symbols, main};
  for (const Pass& pass : kPasses) {
    attempt([&] { pass.run(compilation); });
    const std::string violation = diagnostics.has_errors() ? "" : first_violation(program);
    if (!violation.empty())
      throw failure("this is a bug in absim: after the pass '{}', {}", pass.name, violation);
    if (pass.name == options.last_pass) break;
  }
  diagnostics.throw_errors();
  return program;
}

}  // namespace absim::frontend
