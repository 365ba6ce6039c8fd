#include "frontend/lower/selection.h"

#include <fmt/format.h>

#include "frontend/lower/expressions.h"
#include "frontend/lower/statements.h"

namespace absim::frontend {
namespace {

Expr condition_in(FunctionLowering& lowering, const ast::Expr* condition) {
  return condition == nullptr ? ir::boolean(true)
                              : lower_as(lowering, *condition, ir::bool_type()).scalar();
}

}  // namespace

Selection::Selection(Call& call)
    : lowering(call.lowering),
      expr(call.expr.operands[0]),
      variable{.type = expr.labels[0], .name = expr.labels[1]},
      source(expr.clause(":")),
      condition(expr.clause("if")) {}

void Selection::visit(const std::function<void(const Value&)>& body) const {
  if (const ast::Expr* key = expr.clause("by"))
    lowering.fail(key->range, "only a statistic of a whole type can be taken by group");
  visit_items(lowering, variable, *source, [&](const Value& item, Activation::Loop /*labels*/) {
    lowering.when(condition_in(lowering, condition), [&] { body(item); });
  });
}

int Selection::population() const {
  const TypePtr type = lowering.symbols.type(variable.type);
  if (type->population < 0)
    lowering.fail(variable.type.range,
                  fmt::format("expected an agent or place type, found {}", type->name),
                  "or say what to run over, as in 'int i : 0..n'");
  return type->population;
}

void Selection::visit_self(FunctionLowering& step, const std::function<void()>& body) const {
  const NameScope scope(step);
  step.bind(variable.name, step.stepped.self);
  step.when(condition_in(step, condition), body);
}

std::map<std::string, Value> locals_in(const FunctionLowering& lowering, const ast::Expr& expr) {
  std::map<std::string, Value> locals;
  const Value* local =
      expr.kind == ast::Expr::Kind::Variable ? lowering.find(expr.name.text) : nullptr;
  if (local != nullptr && local->type) locals[expr.name.text] = *local;
  for (const ast::Expr& operand : expr.operands) locals.merge(locals_in(lowering, operand));
  return locals;
}

void refuse_locals(FunctionLowering& lowering, const ast::Expr& expr, const std::string& what) {
  for (const auto& entry : locals_in(lowering, expr)) {
    lowering.fail(expr.range,
                  fmt::format("{} is a constant, so it cannot use the local variable '{}'", what,
                              entry.first),
                  "declare a constant or a param outside the function");
  }
}

}  // namespace absim::frontend
