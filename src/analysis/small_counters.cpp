#include "analysis/small_counters.h"

#include <algorithm>
#include <map>

namespace absim::analysis {
namespace {

using ir::Op;
using Kind = ir::Stmt::Kind;

constexpr int64_t kTooMany = 256;

/// The most that an expression can be, if it is plainly small and not negative.
int64_t most(const ir::Expr& expr) {
  if (expr->op == Op::Convert && expr->operands[0]->type == ir::Scalar::Bool) return 1;
  if (expr->op == Op::Select) return std::max(most(expr->operands[1]), most(expr->operands[2]));
  return is_literal(expr) && expr->value.integer >= 0 ? expr->value.integer : kTooMany;
}

/// The most that one run of the block adds to each variable. Those that it declares are judged.
std::map<int, int64_t> growth_in(const ir::Block& block, std::set<int>& small) {
  std::map<int, int64_t> growth;
  for (const ir::Stmt& stmt : block) {
    const int64_t times = stmt.is_loop() ? stmt.literal_turns().value_or(kTooMany) : 1;
    for (const ir::Block* inner : {&stmt.body, &stmt.otherwise}) {
      for (const auto& [variable, more] : growth_in(*inner, small))
        growth[variable] += std::min(times * more, kTooMany);
    }
    if (stmt.kind != Kind::Assign || stmt.args[0]->op != Op::Variable) continue;
    const ir::Expr& value = stmt.args[1];
    const bool counts = value->op == Op::Add && ir::same(value->operands[0], stmt.args[0]);
    growth[stmt.args[0]->index] += counts ? most(value->operands[1]) : kTooMany;
  }
  for (const ir::Stmt& stmt : block) {
    if (stmt.kind != Kind::Declare) continue;
    const auto grown = growth.extract(stmt.variable);
    const bool is_int = !stmt.args.empty() && stmt.args[0]->type == ir::Scalar::Int;
    if (grown && is_int && most(stmt.args[0]) + grown.mapped() < kTooMany)
      small.insert(stmt.variable);
  }
  return growth;
}

}  // namespace

std::set<int> small_counters(const ir::Function& function) {
  std::set<int> small;
  growth_in(function.body, small);
  return small;
}

}  // namespace absim::analysis
