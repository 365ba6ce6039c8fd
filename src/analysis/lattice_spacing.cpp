#include "analysis/lattice_spacing.h"

#include <algorithm>
#include <cmath>

#include "analysis/effects.h"

namespace absim::analysis {
namespace {

using ir::Op;
using Kind = ir::Stmt::Kind;

// The pitch of a number is the distance between the values that it can take.
constexpr double kConstant = INFINITY;
constexpr double kIrregular = 0;

constexpr double kMostSitesInSight = 49;

double lattice_spacing(const ir::Expr& expr, const std::vector<double>& variables) {
  const auto of = [&](int operand) { return lattice_spacing(expr->operands[operand], variables); };
  const auto factor = [&](int operand) {
    const ir::Expr& value = expr->operands[operand];
    const double size = is_literal(value) ? std::abs(value->value.real()) : 0;
    return std::isnormal(size) ? size : 0;
  };
  if (is_literal(expr)) return kConstant;
  if (!is_real(expr->type)) return 1;
  switch (expr->op) {
    case Op::Variable: return variables[expr->index];
    case Op::Convert:
    case Op::Negate:
    case Op::Wraparound: return of(0);
    case Op::Floor: return 1;
    case Op::Add:
    case Op::Subtract: return std::min(of(0), of(1));
    case Op::Select: return std::min(of(1), of(2));
    case Op::Multiply:
      if (factor(0) > 0) return factor(0) * of(1);
      return factor(1) > 0 ? of(0) * factor(1) : kIrregular;
    case Op::Divide: return factor(1) > 0 ? of(0) / factor(1) : kIrregular;
    default: return kIrregular;
  }
}

/// Of the positions that a function gives to the agents that it adds or, if it `creates`, sets.
double spacing_in(const ir::Program& program, const ir::Function& function, int population,
                  bool creates) {
  const int x = program.populations[population].position;
  const int axes = program.space.dimensions;
  std::vector<double> variables(function.variables.size(), kConstant);
  double spacing = kConstant;
  const auto lower = [&](double& bound, const ir::Expr& value) {
    bound = std::min(bound, lattice_spacing(value, variables));
  };
  ir::walk_block(function.body, [&](const ir::Stmt& stmt) {
    if (stmt.kind == Kind::Declare && !stmt.args.empty()) {
      lower(variables[stmt.variable], stmt.args[0]);
    } else if (stmt.kind == Kind::Assign) {
      const ir::Node& target = *stmt.args[0];
      if (target.op == Op::Variable) lower(variables[target.index], stmt.args[1]);
      if (target.op == Op::Result && creates && target.column >= x && target.column < x + axes)
        lower(spacing, stmt.args[1]);
    } else if (stmt.kind == Kind::Add && stmt.index == population) {
      for (int axis = 0; axis < axes; ++axis) lower(spacing, stmt.args[x + axis]);
    } else if (stmt.kind == Kind::Load && stmt.index == population) {
      spacing = kIrregular;
    }
  });
  return spacing;
}

/// Whether all the agents stay as main has placed them.
bool stands_still(const ir::Program& program, int population) {
  const auto disturbs = [&](const ir::Step& step) {
    const Effects effects = effects_of(program, step);
    const bool is_own = step.population == population && !step.creates;
    return effects.born.contains(population) || (is_own && (effects.moves || effects.removes));
  };
  bool is_added = false;
  for (const ir::Function& function : program.functions) {
    ir::walk_block(function.body, [&](const ir::Stmt& stmt) {
      is_added |= stmt.kind == Kind::Add && stmt.index == population;
    });
  }
  return !is_added && std::ranges::none_of(program.steps, disturbs);
}

}  // namespace

double lattice_spacing(const ir::Program& program, int population) {
  if (program.space.kind != ir::Space::Kind::Continuous ||
      !program.populations[population].has_position() || !stands_still(program, population))
    return 0;
  double spacing = spacing_in(program, program.main, population, false);
  for (const ir::Step& step : program.steps) {
    if (step.creates && step.population == population)
      spacing = std::min(spacing, spacing_in(program, step.code, population, true));
  }
  const std::set<double> radii = constant_radii(program, population);
  if (spacing == kConstant || spacing == kIrregular || radii.empty()) return 0;
  const double across = 2 * std::floor(*radii.rbegin() / spacing) + 1;
  return std::pow(across, program.space.dimensions) <= kMostSitesInSight ? spacing : 0;
}

}  // namespace absim::analysis
