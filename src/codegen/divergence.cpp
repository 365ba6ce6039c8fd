#include "codegen/divergence.h"

#include "analysis/assignments.h"
#include "analysis/effects.h"
#include "codegen/cost.h"

namespace absim::codegen {
namespace {

using ir::Expr;
using ir::integer;
using ir::Op;
using Kind = ir::Stmt::Kind;

class PathFinder {
 public:
  explicit PathFinder(const ir::Function& code)
      : is_assigned_(analysis::assigned_scalars(code)), values_(code.variables.size()) {
    visit(code.body);
  }

  Expr path() const {
    constexpr int kLongest = 31;
    if (!turns_ && branches_.empty()) return nullptr;
    Expr path =
        turns_ ? select(make(Op::InRange, {turns_, integer(kLongest)}), turns_, integer(kLongest))
               : integer(0);
    for (const Expr& is_taken : branches_)
      path = path * integer(2) + ir::convert(ir::Scalar::Int, is_taken);
    return path;
  }

 private:
  static constexpr size_t kMostBranches = 2;

  /// Regrouped agents load and store their members one by one, which this must repay.
  static bool is_costly(std::span<const ir::Stmt> block) {
    constexpr double kOperations = 600;
    return operations_of(block) >= kOperations;
  }

  /// The expression in terms of the agent's own members, or null.
  Expr from_members(const Expr& expr) const {
    return analysis::without_variables(expr, values_, [](const ir::Node& node) {
      if (node.op == Op::Member)
        return node.operands[0]->op == Op::Row && node.operands[1]->is_invariant;
      return node.op == Op::Row || node.op == Op::Timestep ||
             (is_computed(node.op) && !is_large_function(node.op));
    });
  }

  /// The same, unless it is equal for all agents.
  Expr differing(const Expr& expr) const {
    const Expr own = from_members(expr);
    bool differs = false;
    if (own) ir::walk(own, [&](const ir::Node& node) { differs |= node.op == Op::Member; });
    return differs ? own : nullptr;
  }

  void visit(std::span<const ir::Stmt> block) {
    for (size_t i = 0; i < block.size(); ++i) {
      const ir::Stmt& stmt = block[i];
      if (stmt.kind == Kind::Declare && !stmt.args.empty() && !is_assigned_[stmt.variable])
        values_[stmt.variable] = from_members(stmt.args[0]);
      if (stmt.kind == Kind::For && !turns_ && is_costly(block.subspan(i, 1)))
        turns_ = differing(stmt.args[1] - stmt.args[0]);
      if (stmt.kind == Kind::If && branches_.size() < kMostBranches) {
        const bool leaves = !stmt.body.empty() && stmt.body.back().kind == Kind::Leave;
        const Expr is_taken = differing(stmt.args[0]);
        if (is_taken && is_costly(leaves ? block.subspan(i) : block.subspan(i, 1)))
          branches_.push_back(is_taken);
      }
      visit(stmt.body);
      visit(stmt.otherwise);
    }
  }

  std::vector<bool> is_assigned_;
  std::vector<Expr> values_;  // of the variables that follow from own members
  Expr turns_;
  std::vector<Expr> branches_;
};

}  // namespace

bool is_centred(const ir::Program& program, const ir::Step& step, const ir::Stmt& near) {
  const int position = program.populations[step.population].position;
  bool is_centred = position >= 0 && near.args[0]->is_invariant;
  for (int axis = 0; is_centred && axis < program.space.dimensions; ++axis)
    is_centred = ir::same(near.args[1 + axis], ir::member(step.population, position + axis,
                                                          program.real, ir::builtin(Op::Row)));
  return is_centred;
}

bool is_lane_search(const ir::Program& program, const ir::Step& step, const ir::Stmt& stmt) {
  return stmt.kind == Kind::Near && stmt.index != step.population &&
         program.space.kind != ir::Space::Kind::Graph && is_centred(program, step, stmt);
}

std::vector<const ir::Stmt*> lane_searches_in(const ir::Program& program, const ir::Step& step) {
  std::vector<const ir::Stmt*> loops;
  ir::walk_block(step.code.body, [&](const ir::Stmt& stmt) {
    if (is_lane_search(program, step, stmt)) loops.push_back(&stmt);
  });
  return loops;
}

// Lanes that share a search must stay side by side.
Expr path_of(const ir::Program& program, const ir::Step& step) {
  if (program.populations[step.population].is_place() || step.creates ||
      analysis::effects_of(program, step).has_near)
    return nullptr;
  return PathFinder(step.code).path();
}

}  // namespace absim::codegen
