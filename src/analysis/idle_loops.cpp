#include "analysis/idle_loops.h"

#include <algorithm>
#include <map>
#include <optional>
#include <set>

namespace absim::analysis {
namespace {

using ir::Expr;
using ir::Op;
using Kind = ir::Stmt::Kind;

/// Follows every path through a loop's body, given that one condition has a known value.
class BodyTracer {
 public:
  BodyTracer(const ir::Stmt& loop, Expr condition, bool value)
      : loop_(loop), condition_(std::move(condition)), value_(value) {}

  /// Whether no path does more than to set the body's own variables.
  bool is_idle() { return follow({{loop_.body, loop_.label + 1}}, {}); }

  /// The conditions of the branches that were met, in terms of what the body starts with.
  std::vector<Expr> conditions;

 private:
  /// What is left of a block, and the label that leaves it.
  struct Rest {
    std::span<const ir::Stmt> statements;
    int label;
  };
  using Values = std::map<int, Expr>;  // of the body's own variables

  Expr resolved(const Expr& expr, const Values& values) const {
    const Expr inlined = ir::rewrite(expr, [&](const Expr& part) {
      return part->op == Op::Variable && values.contains(part->index) ? values.at(part->index)
                                                                      : nullptr;
    });
    return ir::rewrite(inlined, [&](const Expr& part) {
      return condition_ && ir::same(part, condition_) ? ir::boolean(value_) : nullptr;
    });
  }

  bool follow(std::vector<Rest> stack, Values values) {
    constexpr int kLargestValue = 200;
    while (!stack.empty()) {
      if (stack.back().statements.empty()) {
        stack.pop_back();
        continue;
      }
      const ir::Stmt& stmt = stack.back().statements.front();
      stack.back().statements = stack.back().statements.subspan(1);
      if (--statements_left_ < 0) return false;
      if (stmt.kind == Kind::If) {
        const Expr condition = conditions.emplace_back(resolved(stmt.args[0], values));
        const auto take = [&](const ir::Block& arm) {
          std::vector<Rest> inner = stack;
          inner.push_back({arm, -1});
          return follow(std::move(inner), values);
        };
        const bool is_then_idle = is_literal(condition, 0) || take(stmt.body);
        return (is_literal(condition, 1) || take(stmt.otherwise)) && is_then_idle;
      }
      if (stmt.kind == Kind::Scope) {
        stack.push_back({stmt.body, stmt.label});
      } else if (stmt.kind == Kind::Leave) {
        const auto left = std::ranges::find(stack, stmt.label, &Rest::label);
        if (left == stack.end()) return false;
        stack.erase(left, stack.end());
      } else if (const std::optional<int> variable = own_variable_set_by(stmt, values)) {
        // A variable that starts as zero has no value here, but is the body's own.
        values[*variable] = stmt.args.empty() ? nullptr : resolved(stmt.args.back(), values);
        if (values[*variable] && values[*variable]->size > kLargestValue) return false;
      } else {
        return false;
      }
    }
    return true;
  }

  static std::optional<int> own_variable_set_by(const ir::Stmt& stmt, const Values& values) {
    if (stmt.kind == Kind::Declare) return stmt.variable;
    const bool is_own = stmt.kind == Kind::Assign && stmt.args[0]->op == Op::Variable &&
                        values.contains(stmt.args[0]->index);
    return is_own ? std::optional(stmt.args[0]->index) : std::nullopt;
  }

  const ir::Stmt& loop_;
  Expr condition_;
  bool value_;
  int statements_left_ = 2000;
};

bool is_neighbour_row(const ir::Stmt& loop, const ir::Node& row) {
  return row.op == Op::Network && row.index == loop.index && row.column == ir::kTargets &&
         row.operands[0]->op == Op::Variable && row.operands[0]->index == loop.variable;
}

/// Whether the expression is the same from whichever vertex the neighbour is reached.
bool is_about_neighbour(const ir::Stmt& loop, const Expr& expr) {
  const auto holds = [&](const Expr& operand) { return is_about_neighbour(loop, operand); };
  if (expr->op == Op::Member)
    return is_neighbour_row(loop, *expr->operands[0]) && holds(expr->operands[1]);
  const bool is_shared = expr->is_invariant || expr->op == Op::Global || expr->op == Op::Timestep ||
                         is_computed(expr->op);
  return is_shared && std::ranges::all_of(expr->operands, holds);
}

/// The largest parts of a condition that are about the neighbour alone.
void add_candidates(const ir::Stmt& loop, const Expr& expr, std::vector<Expr>& candidates) {
  bool reads_member = false;
  ir::walk(expr,
           [&](const ir::Node& node) { reads_member = reads_member || node.op == Op::Member; });
  if (!reads_member) return;
  if (expr->type == ir::Scalar::Bool && is_about_neighbour(loop, expr))
    return candidates.push_back(expr);
  for (const Expr& operand : expr->operands) add_candidates(loop, operand, candidates);
}

Expr activity_in(const ir::Stmt& loop) {
  constexpr size_t kMostCandidates = 8;
  BodyTracer unaided(loop, nullptr, false);
  unaided.is_idle();
  std::vector<Expr> candidates;
  for (const Expr& condition : unaided.conditions) add_candidates(loop, condition, candidates);
  candidates.resize(std::min(candidates.size(), kMostCandidates));
  for (const Expr& candidate : candidates) {
    for (const bool value : {false, true}) {
      if (!BodyTracer(loop, candidate, value).is_idle()) continue;
      return ir::rewrite(value ? ~candidate : candidate, [&](const Expr& part) {
        return is_neighbour_row(loop, *part) ? ir::builtin(Op::Row) : nullptr;
      });
    }
  }
  return nullptr;
}

}  // namespace

std::vector<IdleLoop> idle_loops(const ir::Program& program, const ir::Step& step) {
  std::vector<IdleLoop> loops;
  ir::walk_block(step.code.body, [&](const ir::Stmt& stmt) {
    if (step.handles || !stmt.follows_own_edges() ||
        program.space.networks[ir::network_of(stmt.index)].kind != ir::Network::Kind::Undirected)
      return;
    if (Expr is_active = activity_in(stmt)) loops.push_back({&stmt, std::move(is_active)});
  });
  return loops;
}

}  // namespace absim::analysis
