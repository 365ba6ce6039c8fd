#include "frontend/lower/query.h"

#include <fmt/format.h>

#include "frontend/lower/library.h"

namespace absim::frontend {

using Iteration = ir::Builder::Iteration;

bool is_query(const Symbols& symbols, const ast::Expr& expr) {
  const auto query = symbols.library.queries.find(expr.name.text);
  return expr.kind == ast::Expr::Kind::Call && query != symbols.library.queries.end() &&
         (query->second->is_reserved() || symbols.functions(expr.name.text).empty());
}

void lower_query(FunctionLowering& lowering, const ast::Variable& item, const ast::Expr& expr,
                 const Visit& visit) {
  Call call(lowering, expr);
  const std::string& name = expr.name.text;
  const Query& query = *lowering.symbols.library.queries.at(name);
  const bool finds_agents = query.visits() == TypeKind::Agent;
  // A handler may visit places to send them events.
  if (lowering.context != Context::Handler || query.visits() != TypeKind::Place)
    call.require({Context::Step, Context::Statistic}, "a step function");
  const bool is_reference = item.type.text.starts_with("ref ");
  const TypePtr type =
      lowering.symbols.type({item.type.text.substr(is_reference ? 4 : 0), item.type.range});
  if (query.visits() == TypeKind::Reference ? type->population < 0 : type->kind != query.visits()) {
    lowering.fail(item.type.range,
                  fmt::format("'{}' visits {}, and {} is not one", name,
                              query.visits() == TypeKind::Place ? "places" : "agents", type->name));
  }
  if (finds_agents && !lowering.program().populations[type->population].has_position()) {
    lowering.fail(item.type.range,
                  fmt::format("{} has no position, so '{}' cannot find it", type->name, name));
  }
  query.lower(call, {item.name.text, type->population, visit});
}

void visit_near(FunctionLowering& lowering, const std::string& name, int population,
                const std::vector<Expr>& centre, const Expr& radius, const Visit& visit) {
  const std::vector<Expr> point = lowering.frozen("centre", real_value(centre)).leaves;
  ir::Stmt loop{
      .kind = ir::Stmt::Kind::Near, .index = population, .args = {lowering.let("radius", radius)}};
  const Expr limit = lowering.let("radius_squared", loop.args[0] * loop.args[0]);
  loop.args.insert(loop.args.end(), point.begin(), point.end());
  lowering.loop(std::move(loop), name, [&](const Iteration& row) {
    const Value other = stored_row(lowering, population, row.variable);
    const std::vector<Expr> d = difference(lowering, point, position_of(lowering, other));
    lowering.when(at_most(dot(d, d), limit), [&] { visit(other, {row.exit, row.next}); });
  });
}

void visit_on(FunctionLowering& lowering, const std::string& name, int population,
              const Coordinates& at, const Visit& visit, const std::vector<Expr>& further_args) {
  std::vector<Expr> args(at.begin(), at.end());
  args.insert(args.end(), further_args.begin(), further_args.end());
  lowering.loop({.kind = ir::Stmt::Kind::On, .index = population, .args = std::move(args)}, name,
                [&](const Iteration& row) {
                  visit(stored_row(lowering, population, row.variable), {row.exit, row.next});
                });
}

}  // namespace absim::frontend
