#include "codegen/variation.h"

#include <algorithm>
#include <utility>
#include "codegen/divergence.h"

namespace absim::codegen {

using ir::Op;
using Kind = ir::Stmt::Kind;

namespace {

Form uniform_or_varying(Form form) { return form == Form::Uniform ? form : Form::Varying; }

}  // namespace

// Every variable starts as uniform. Each pass can only move it towards varying, so the passes end.
Variation::Variation(const ir::Program& program, const ir::Step& step, Lanes lanes)
    : program_(program),
      step_(step),
      lanes_(lanes),
      on_grid_(program.space.kind == ir::Space::Kind::Grid),
      forms_(step.code.variables.size()),
      depths_(forms_.size()) {
  while (lanes.count > 1 && std::exchange(changed_, false)) visit(step.code.body);
}

Form Variation::of(const ir::Expr& expr) const {
  if (lanes_.count == 1) return Form::Uniform;
  switch (expr->op) {
    case Op::Variable:
    case Op::Element: return forms_[expr->index];
    case Op::Row: return lanes_.are_regrouped ? Form::Varying : Form::Consecutive;
    case Op::StencilX: return Form::Consecutive;
    case Op::Result: return Form::Varying;
    case Op::Coordinate:
      if (!on_grid_) return Form::Varying;
      return expr->index == 0 ? Form::Consecutive : Form::Uniform;
    default: break;
  }
  int consecutive = 0;
  for (const ir::Expr& operand : expr->operands) {
    const Form form = of(operand);
    if (form == Form::Varying) return form;
    consecutive += form == Form::Consecutive ? 1 : 0;
  }
  if (consecutive == 0) return Form::Uniform;
  return consecutive == 1 && (expr->op == Op::Add || expr->op == Op::Offset) ? Form::Consecutive
                                                                             : Form::Varying;
}

void Variation::visit(const ir::Block& block) {
  for (const ir::Stmt& stmt : block) visit(stmt);
}

void Variation::visit(const ir::Stmt& stmt) {
  const auto varies = [&](const ir::Expr& expr) { return of(expr) != Form::Uniform; };
  if (stmt.kind == Kind::Declare) {
    const bool is_array = step_.code.variables[stmt.variable].length > 0;
    const Form form = stmt.args.empty() ? Form::Uniform : of(stmt.args[0]);
    declare(stmt.variable, is_array ? Form::Varying : form);
  } else if (stmt.kind == Kind::Locate || stmt.kind == Kind::Fetch) {
    declare(stmt.variable, std::ranges::any_of(stmt.args, varies) ? Form::Varying : Form::Uniform);
  } else if (stmt.kind == Kind::Assign && stmt.args[0]->op != Op::Result) {
    const int variable = stmt.args[0]->index;
    if (diverges_from(depths_[variable])) masked_.insert(&stmt);
    if (is_masked(stmt) || varies(stmt.args[0]) || varies(stmt.args[1]))
      raise(variable, Form::Varying);
  } else if (stmt.kind == Kind::If) {
    inside({-1, varies(stmt.args[0])}, stmt.body);
    inside({-1, varies(stmt.args[0])}, stmt.otherwise);
  } else if (stmt.kind == Kind::Scope) {
    inside({stmt.label, diverges(stmt.label)}, stmt.body);
  } else if (stmt.kind == Kind::Leave) {
    const auto target = std::ranges::find(stack_, stmt.label, &Construct::label);
    if (!diverges_from(target - stack_.begin() + 1)) return;
    masked_.insert(&stmt);
    changed_ |= divergent_.insert(stmt.label).second;
  } else if (stmt.is_loop()) {
    const bool is_apart = lanes_.search_apart && is_lane_search(program_, step_, stmt);
    if (stmt.kind == Kind::On || is_apart) declare(stmt.variable, Form::Varying);
    if (stmt.kind == Kind::Near || stmt.kind == Kind::On || std::ranges::any_of(stmt.args, varies))
      divergent_.insert(stmt.label);
    if (stmt.kind == Kind::For) declare(stmt.variable, uniform_or_varying(of(stmt.args[0])));
    if (stmt.follows_pattern()) declare(stmt.variable, Form::Consecutive);
    stack_.push_back({stmt.label, diverges(stmt.label)});
    // Each offset of a pattern, and each entry of the lanes' lists, holds for only some of them.
    stack_.push_back({-1, stmt.follows_pattern() || is_apart});
    inside({stmt.label + 1, diverges(stmt.label + 1)}, stmt.body);
    stack_.resize(stack_.size() - 2);
  }
}

void Variation::inside(Construct construct, const ir::Block& block) {
  stack_.push_back(construct);
  visit(block);
  stack_.pop_back();
}

void Variation::declare(int variable, Form form) {
  depths_[variable] = stack_.size();
  raise(variable, form);
}

void Variation::raise(int variable, Form form) {
  changed_ |= form > forms_[variable];
  forms_[variable] = std::max(forms_[variable], form);
}

bool Variation::diverges_from(size_t depth) const {
  return std::ranges::any_of(std::span(stack_).subspan(depth), &Construct::diverges);
}

}  // namespace absim::codegen
