#include "frontend/lower/merge.h"

#include <fmt/core.h>

#include <algorithm>

#include "frontend/lower/calls.h"
#include "frontend/lower/steps.h"

namespace absim::frontend {
namespace {

constexpr std::string_view kPrefix = "coexecution_merge_";

int other_column(Symbols& symbols, int population, int column) {
  ir::ColumnSpec spec = symbols.program.populations[population].columns[column];
  spec.name = "_other." + spec.name;
  spec.copy_of = column;
  return symbols.column(population, spec);
}

/// Calls `visit` with each member's column and the column of its other state.
void each_pair(FunctionLowering& lowering, const std::function<void(int own, int other)>& visit) {
  const int population = lowering.stepped.step->population;
  for (int column = 1; column < lowering.program().populations[population].declared; ++column) {
    visit(column, other_column(lowering.symbols, population, column));
  }
}

/// If the first device has a single step function, directly before the other device's, makes it
/// write to the second set of columns. No swap is then needed between the two, and they can run at
/// the same time.
bool write_aside(Symbols& symbols, const Entry& first, const Entry& second) {
  if (first.stages.size() != 1 || &first + 1 != &second || first.device == second.device)
    return false;
  // Called by itself, this copy of the function would no longer change the agents.
  symbols.program.callable.erase(symbols.program.steps[first.stages[0].index].code.name);
  ir::walk_block(symbols.program.steps[first.stages[0].index].code.body, [&](ir::Stmt& stmt) {
    if (stmt.kind != ir::Stmt::Kind::Assign || stmt.args[0]->op != Op::Result) return;
    ir::Node target = *stmt.args[0];
    if (target.column >= symbols.program.populations[first.population].declared) return;
    target.column = other_column(symbols, first.population, target.column);
    stmt.args[0] = ir::make(std::move(target));
  });
  return true;
}

void add_merge(Symbols& symbols, const ast::Function& function, const TypePtr& type,
               std::vector<Entry>& entries) {
  std::vector<Entry*> own;
  for (Entry& entry : entries) {
    if (entry.population == type->population) own.push_back(&entry);
  }
  if (std::ranges::all_of(own, [&](const Entry* entry) { return entry->device == own[0]->device; }))
    return;

  const auto stage = [&](const std::string& name,
                         const std::function<void(FunctionLowering&)>& body) {
    return ir::Stage{.index = internal_step(symbols, name, type->population, body)};
  };
  const bool is_aside = write_aside(symbols, *own[0], *own[1]);
  for (size_t i = 0; i < own.size(); ++i) {
    if (i > 0 && (own[i]->device == own[i - 1]->device || (i == 1 && is_aside))) continue;
    const ir::Stage turn =
        stage(type->name + (i == 0 ? ": fork" : ": swap"), [&](FunctionLowering& lowering) {
          each_pair(lowering, [&](int column, int other) {
            set_column(lowering, other, column_of(lowering, column));
            if (i > 0) set_column(lowering, column, column_of(lowering, other));
          });
        });
    own[i]->stages.insert(own[i]->stages.begin(), turn);
  }
  own.back()->stages.push_back(stage(function.name.text, [&](FunctionLowering& lowering) {
    std::vector<Value> states(2, lowering.stepped.self);
    each_pair(lowering, [&](int column, int other) {
      states[1 - own.back()->device].leaves[column] = column_of(lowering, other);
    });
    set_members(lowering, inline_call(lowering, function, states), function.name.range);
  }));
}

}  // namespace

void add_merges(Symbols& symbols, std::vector<Entry>& entries) {
  for (const ast::Function& function : symbols.syntax.functions) {
    if (!function.name.text.starts_with(kPrefix)) continue;
    attempt([&] {
      const TypePtr type =
          symbols.type({function.name.text.substr(kPrefix.size()), function.name.range});
      if (type->kind != TypeKind::Agent || function.result.text != type->name ||
          parameter_types(symbols, function) != std::vector{type, type}) {
        symbols.diagnostics.fail(
            function.name.range, "a merge function joins two agents into one",
            fmt::format("expected '{0} {1}({0} a0, {0} a1)'", type->name, function.name.text));
      }
      add_merge(symbols, function, type, entries);
    });
  }
}

}  // namespace absim::frontend
