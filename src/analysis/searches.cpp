#include "analysis/searches.h"

#include <algorithm>

#include "analysis/assignments.h"
#include "analysis/effects.h"

namespace absim::analysis {
namespace {

using ir::Op;
using Kind = ir::Stmt::Kind;

/// Whether the values that a number can take are evenly spaced: it is an integer, scaled and
/// shifted by invariants.
bool is_regular(const ir::Expr& expr, const std::vector<bool>& variables) {
  if (expr->is_invariant || !is_real(expr->type)) return true;
  const auto regular = [&](int operand) { return is_regular(expr->operands[operand], variables); };
  const auto invariant = [&](int operand) { return expr->operands[operand]->is_invariant; };
  switch (expr->op) {
    case Op::Variable: return variables[expr->index];
    case Op::Convert:
    case Op::Negate:
    case Op::Wraparound: return regular(0);
    case Op::Floor: return true;
    case Op::Add:
    case Op::Subtract: return regular(0) && regular(1);
    case Op::Select: return regular(1) && regular(2);
    case Op::Multiply: return (invariant(0) && regular(1)) || (invariant(1) && regular(0));
    case Op::Divide: return invariant(1) && regular(0);
    default: return false;
  }
}

/// Of the positions that a function gives to the agents that it adds or, if it `creates`, sets.
bool places_regularly(const ir::Program& program, const ir::Function& function, int population,
                      bool creates) {
  const int x = program.populations[population].position;
  const int axes = program.space.dimensions;
  std::vector<bool> variables(function.variables.size(), true);
  bool all_regular = true;
  ir::walk_block(function.body, [&](const ir::Stmt& stmt) {
    const auto regular = [&](int arg) { return is_regular(stmt.args[arg], variables); };
    if (stmt.kind == Kind::Declare && !stmt.args.empty()) {
      variables[stmt.variable] = regular(0);
    } else if (stmt.kind == Kind::Assign && !regular(1)) {
      const ir::Node& target = *stmt.args[0];
      if (target.op == Op::Variable) variables[target.index] = false;
      if (target.op == Op::Result && creates && target.column >= x && target.column < x + axes)
        all_regular = false;
    } else if (stmt.kind == Kind::Add && stmt.index == population) {
      for (int axis = 0; axis < axes; ++axis) all_regular = all_regular && regular(x + axis);
    }
  });
  return all_regular;
}

/// The expression with its variables replaced by their `values`, or null if it can differ between
/// agents.
ir::Expr shared_value(const ir::Expr& expr, const std::vector<ir::Expr>& values) {
  return without_variables(expr, values, [](const ir::Node& node) {
    return is_computed(node.op) || (node.op == Op::Global && node.operands[0]->is_invariant);
  });
}

}  // namespace

std::vector<ir::Expr> shared_radii(const ir::Program& program, int population) {
  std::vector<ir::Expr> radii;
  for (const ir::Step& step : program.steps) {
    if (step.code.is_on_call) continue;
    const std::vector<bool> is_assigned = assigned_scalars(step.code);
    std::vector<ir::Expr> values(is_assigned.size());
    ir::walk_block(step.code.body, [&](const ir::Stmt& stmt) {
      if (stmt.kind == Kind::Declare && !stmt.args.empty() && !is_assigned[stmt.variable])
        values[stmt.variable] = shared_value(stmt.args[0], values);
      if (stmt.kind != Kind::Near || stmt.index != population) return;
      if (const ir::Expr radius = shared_value(stmt.args[0], values)) radii.push_back(radius);
    });
  }
  return radii;
}

bool stands_still(const ir::Program& program, int population) {
  if (program.space.kind != ir::Space::Kind::Continuous ||
      !program.populations[population].has_position())
    return false;
  const auto disturbs = [&](const ir::Step& step) {
    if (step.code.is_on_call) return false;
    const Effects effects = effects_of(program, step);
    const bool is_own = step.population == population && !step.creates;
    return effects.born.contains(population) || (is_own && (effects.moves || effects.removes));
  };
  bool is_added = false;
  for (const ir::Function& function : program.functions) {
    ir::walk_block(function.body, [&](const ir::Stmt& stmt) {
      is_added |= stmt.kind == Kind::Add && stmt.index == population && !function.is_on_call;
    });
  }
  return !is_added && std::ranges::none_of(program.steps, disturbs);
}

bool may_form_lattice(const ir::Program& program, int population) {
  const auto creates_irregularly = [&](const ir::Step& step) {
    return step.creates && step.population == population &&
           !places_regularly(program, step.code, population, true);
  };
  return program.populations[population].has_position() &&
         places_regularly(program, program.main, population, false) &&
         std::ranges::none_of(program.steps, creates_irregularly) &&
         stands_still(program, population);
}

}  // namespace absim::analysis
