// The first argument of statistics and random choices, as in `Sheep s : on(here) if s.energy > 2`.
#pragma once

#include "frontend/lower/builtin_call.h"

namespace absim::frontend {

struct Selection {
  explicit Selection(Call& call);

  /// The loop over its source, with `body` for each item that meets the condition.
  void visit(const std::function<void(const Value&)>& body) const;

  /// For one without a source, which stands for a whole agent or place type.
  int population() const;

  /// Within a step of that population: names the stepped row, and runs `body` if it meets the
  /// condition.
  void visit_self(FunctionLowering& step, const std::function<void()>& body) const;

  FunctionLowering& lowering;
  const ast::Expr& expr;
  ast::Variable variable;
  const ast::Expr* source;
  const ast::Expr* condition;
};

/// The local variables of `lowering` that an expression mentions.
std::map<std::string, Value> locals_in(const FunctionLowering& lowering, const ast::Expr& expr);

/// Fails if an expression that is computed before the run mentions a local variable. The name would
/// otherwise be taken for an outer one. `what` says what the expression gives.
void refuse_locals(FunctionLowering& lowering, const ast::Expr& expr, const std::string& what);

}  // namespace absim::frontend
