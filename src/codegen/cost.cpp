#include "codegen/cost.h"

#include <algorithm>

namespace absim::codegen {
namespace {

using ir::Op;

int cost_of(const ir::Node& node) {
  if (node.op == Op::Uniform || node.op == Op::UpTo || node.op >= Op::Round) return kWorthSkipping;
  if (node.op == Op::Sqrt || node.op == Op::Divide || node.op == Op::Remainder)
    return kWorthSkipping / 3;
  return ir::is_computed(node.op) ? 1 : 0;
}

}  // namespace

int64_t cost_of(std::span<const ir::Stmt> block) {
  int64_t cost = 0;
  ir::walk_block(block, [&](const ir::Stmt& stmt) {
    cost += stmt.is_loop() || stmt.kind == ir::Stmt::Kind::Append ? kWorthSkipping : 1;
    for (const ir::Expr& arg : stmt.args)
      ir::walk(arg, [&](const ir::Node& node) { cost += cost_of(node); });
  });
  return cost;
}

double operations_of(std::span<const ir::Stmt> block) {
  constexpr double kUsualTurns = 12;
  double operations = 0;
  for (const ir::Stmt& stmt : block) {
    for (const ir::Expr& arg : stmt.args)
      ir::walk(arg, [&](const ir::Node& node) { operations += cost_of(node); });
    const double turns =
        stmt.is_loop() ? static_cast<double>(stmt.literal_turns().value_or(kUsualTurns)) : 1;
    operations += 1 + turns * std::max(operations_of(stmt.body), operations_of(stmt.otherwise));
  }
  return operations;
}

bool is_costly_near(const ir::Stmt& stmt) {
  return stmt.kind == ir::Stmt::Kind::Near && cost_of(stmt.body.back().body) >= kWorthSkipping;
}

bool is_large_function(Op op) {
  return op == Op::Uniform || op == Op::UpTo || (op >= Op::Exp && op <= Op::Pow);
}

int uses_of_large_functions(std::span<const ir::Stmt> block) {
  int uses = 0;
  ir::walk_block(block, [&](const ir::Stmt& stmt) {
    for (const ir::Expr& arg : stmt.args)
      ir::walk(arg, [&](const ir::Node& node) { uses += is_large_function(node.op) ? 1 : 0; });
  });
  return uses;
}

bool draws_often(const ir::Step& step) {
  constexpr int kOften = 3;
  const auto is_draw = [](const ir::Node& node) {
    return node.op == Op::Uniform || node.op == Op::UpTo;
  };
  std::vector<const ir::Node*> draws;
  ir::walk_nodes(step.code.body, [&](const ir::Node& node) {
    if (is_draw(node)) draws.push_back(&node);
  });
  bool is_in_loop = false;
  ir::walk_block(step.code.body, [&](const ir::Stmt& stmt) {
    if (stmt.is_loop())
      ir::walk_nodes(stmt.body, [&](const ir::Node& node) { is_in_loop |= is_draw(node); });
  });
  const auto is_like_first = [&](const ir::Node* draw) {
    bool is_alike = draw->index == draws[0]->index;
    for (const int key : {0, 1}) {
      is_alike &= ir::same(draw->operands[key], draws[0]->operands[key]);
      ir::walk(draw->operands[key],
               [&](const ir::Node& node) { is_alike &= node.op != Op::Variable; });
    }
    return is_alike;
  };
  return (is_in_loop || draws.size() >= kOften) && std::ranges::all_of(draws, is_like_first);
}

bool is_unrolled(const ir::Stmt& loop) {
  constexpr int kMostTurns = 5;
  constexpr int kMostCost = 400;
  return loop.literal_turns().value_or(INT64_MAX) <= kMostTurns && cost_of(loop.body) < kMostCost &&
         uses_of_large_functions(loop.body) == 0;
}

}  // namespace absim::codegen
