#include "analysis/pitch.h"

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

double pitch_of(const ir::Expr& expr, const std::vector<double>& variables) {
  const auto of = [&](int operand) { return pitch_of(expr->operands[operand], variables); };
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
double pitch_in(const ir::Model& model, const ir::Function& function, int population,
                bool creates) {
  const int x = model.populations[population].position;
  const int axes = model.space.dimensions;
  std::vector<double> variables(function.variables.size(), kConstant);
  double pitch = kConstant;
  const auto lower = [&](double& bound, const ir::Expr& value) {
    bound = std::min(bound, pitch_of(value, variables));
  };
  ir::walk_block(function.body, [&](const ir::Stmt& stmt) {
    if (stmt.kind == Kind::Declare && !stmt.args.empty()) {
      lower(variables[stmt.variable], stmt.args[0]);
    } else if (stmt.kind == Kind::Assign) {
      const ir::Node& target = *stmt.args[0];
      if (target.op == Op::Variable) lower(variables[target.index], stmt.args[1]);
      if (target.op == Op::Result && creates && target.column >= x && target.column < x + axes)
        lower(pitch, stmt.args[1]);
    } else if (stmt.kind == Kind::Add && stmt.index == population) {
      for (int axis = 0; axis < axes; ++axis) lower(pitch, stmt.args[x + axis]);
    } else if (stmt.kind == Kind::Load && stmt.index == population) {
      pitch = kIrregular;
    }
  });
  return pitch;
}

/// Whether all the agents stay as main has placed them.
bool stands_still(const ir::Model& model, int population) {
  const auto disturbs = [&](const ir::Step& step) {
    const Effects effects = effects_of(model, step);
    const bool is_own = step.population == population && !step.creates;
    return effects.born.contains(population) || (is_own && (effects.moves || effects.removes));
  };
  bool is_added = false;
  for (const ir::Function& function : model.functions) {
    ir::walk_block(function.body, [&](const ir::Stmt& stmt) {
      is_added |= stmt.kind == Kind::Add && stmt.index == population;
    });
  }
  return !is_added && std::ranges::none_of(model.steps, disturbs);
}

}  // namespace

double pitch_of(const ir::Model& model, int population) {
  if (model.space.kind != ir::Space::Kind::Continuous ||
      !model.populations[population].has_position() || !stands_still(model, population))
    return 0;
  double pitch = pitch_in(model, model.main, population, false);
  for (const ir::Step& step : model.steps) {
    if (step.creates && step.population == population)
      pitch = std::min(pitch, pitch_in(model, step.code, population, true));
  }
  const std::set<double> radii = constant_radii(model, population);
  if (pitch == kConstant || pitch == kIrregular || radii.empty()) return 0;
  const double across = 2 * std::floor(*radii.rbegin() / pitch) + 1;
  return std::pow(across, model.space.dimensions) <= kMostSitesInSight ? pitch : 0;
}

}  // namespace absim::analysis
