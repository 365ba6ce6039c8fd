#include "frontend/lower/statements.h"

#include <fmt/format.h>

#include "frontend/lower/expressions.h"
#include "frontend/lower/operators.h"
#include "frontend/lower/query.h"
#include "frontend/lower/selection.h"
#include "support/strings.h"

namespace absim::frontend {
namespace {

using Kind = ast::Stmt::Kind;
using Iteration = ir::Builder::Iteration;

void nested(FunctionLowering& lowering, std::span<const ast::Stmt> statements) {
  const NameScope scope(lowering);
  lower_statements(lowering, statements);
}

/// An array's length may use local variables that never change, so it is lowered here. A call that
/// has statements of its own is computed as a constant instead.
TypePtr local_type(FunctionLowering& lowering, const ast::Variable& variable) {
  for (const ast::Expr& size : variable.inner_sizes)
    refuse_locals(lowering, size, "the inner length of an array");
  if (!variable.size) return lowering.symbols.declared_type(variable);
  Expr length;
  lowering.capture([&] { length = lower_as(lowering, *variable.size, ir::int_type()).scalar(); });
  if (!length->is_invariant) {
    if (variable.size->kind == ast::Expr::Kind::Call)
      return lowering.symbols.declared_type(variable);
    lowering.fail(variable.size->range, "the length of an array must be a constant");
  }
  return lowering.symbols.array_of(lowering.symbols.element_type(variable),
                                   lowering.symbols.static_value(length), variable.size->range);
}

void declaration(FunctionLowering& lowering, const ast::Variable& variable) {
  TypePtr type;
  Value value{nullptr};
  const bool valid = attempt([&] {
    type = local_type(lowering, variable);
    if (variable.value || !type) value = lower_initial(lowering, variable, type);
  });
  if (valid && value.type) return lowering.bind(variable.name, value);
  // The name exists even so, which spares an error at each use.
  lowering.define(variable.name, type ? lowering.unset(variable.name.text, type) : value);
  if (!valid) throw Abandoned();
}

void warn_if_input_is_assigned(FunctionLowering& lowering, const ast::Expr& target) {
  const ast::Function* function = lowering.call().function;
  if (function == nullptr || function->out.text.empty()) return;
  const ast::Expr* root = &target;
  while (!root->operands.empty()) root = &root->operands.front();
  const std::string& in = function->parameters[0].name.text;
  if (root->name.text != in || lowering.find(in) != &lowering.call().scopes.front().at(in)) return;
  lowering.symbols.diagnostics.warn(target.range,
                                    fmt::format("this changes only a private copy of '{}'", in),
                                    fmt::format("to keep it, assign to '{}'", function->out.text));
}

void assignment(FunctionLowering& lowering, const ast::Stmt& stmt) {
  const Value target = lower_target(lowering, stmt.exprs[0]);
  warn_if_input_is_assigned(lowering, stmt.exprs[0]);
  if (stmt.op.text.empty())
    return lowering.store(target, lower_as(lowering, stmt.exprs[1], target.type));

  Value result = apply_operator(lowering, stmt.op, target, lower(lowering, stmt.exprs[1]));
  if (target.type->is_integer() && result.is(TypeKind::Float)) {
    result = scalar_value(ir::convert(target.scalar()->type, result.scalar()));
  }
  result.range = stmt.exprs[1].range;
  lowering.store(target, lowering.converted(result, target.type));
}

/// A mistake in a condition does not hide those in the body.
Expr condition(FunctionLowering& lowering, const ast::Expr& expr) {
  Expr result = ir::boolean(false);
  lowering.abandoned |=
      !attempt([&] { result = lower_as(lowering, expr, ir::bool_type()).scalar(); });
  return result;
}

void loop_body(FunctionLowering& lowering, const ast::Stmt& stmt, Activation::Loop labels) {
  lowering.call().loops.push_back(labels);
  const ast::Stmt& body = stmt.body[0];
  nested(lowering, body.kind == Kind::Block ? body.body : stmt.body);
  lowering.call().loops.pop_back();
}

void for_loop(FunctionLowering& lowering, const ast::Stmt& stmt, const ast::Variable& variable) {
  visit_items(
      lowering, variable, stmt.exprs[0],
      [&](const Value& /*item*/, Activation::Loop labels) { loop_body(lowering, stmt, labels); });
}

void jump(FunctionLowering& lowering, const ast::Stmt& stmt) {
  const bool is_break = stmt.kind == Kind::Break;
  if (lowering.call().loops.empty()) {
    lowering.fail(stmt.range,
                  fmt::format("'{}' is outside any loop", is_break ? "break" : "continue"));
  }
  lowering.leave(is_break ? lowering.call().loops.back().exit : lowering.call().loops.back().next);
}

void return_from(FunctionLowering& lowering, const ast::Stmt& stmt) {
  const Value result = lowering.call().result;
  if (lowering.call().label < 0) lowering.fail(stmt.range, "main cannot return before 'simulate'");
  if (stmt.exprs.empty() != result.is(TypeKind::Void)) {
    lowering.fail(stmt.range, stmt.exprs.empty() ? "this function returns " + result.type->name
                                                 : "this function returns no value");
  }
  if (!stmt.exprs.empty()) lowering.store(result, lower_as(lowering, stmt.exprs[0], result.type));
  lowering.leave(lowering.call().label);
}

/// Whether the statements do anything but set variables of their own.
bool has_effect(const ir::Block& block) {
  using IrKind = ir::Stmt::Kind;
  std::set<int> own;
  bool found = false;
  ir::walk_block(block, [&](const ir::Stmt& stmt) {
    own.insert(stmt.variable);
    if (stmt.kind == IrKind::Assign) {
      found |= stmt.args[0]->op == Op::Global || !own.contains(stmt.args[0]->index);
    }
    found |= stmt.kind >= IrKind::Append;
  });
  return found;
}

void evaluation(FunctionLowering& lowering, const ast::Expr& expr) {
  Value value;
  ir::Block block = lowering.capture([&] { value = lower(lowering, expr); });
  if (expr.kind != ast::Expr::Kind::Call) {
    lowering.symbols.diagnostics.warn(expr.range, "this value is not used");
  } else if (!value.is(TypeKind::Void) && lowering.context != Context::Any && !has_effect(block)) {
    lowering.symbols.diagnostics.warn(
        expr.range, fmt::format("'{}' changes nothing, and its result is not used", expr.name.text),
        fmt::format("write 'x = {}(...)'", expr.name.text));
  }
  lowering.splice(std::move(block));
}

void statement(FunctionLowering& lowering, const ast::Stmt& stmt) {
  const Nesting nesting(lowering, stmt.range);
  switch (stmt.kind) {
    case Kind::Declare:
    case Kind::For:
      if (!stmt.variable) return;
      return stmt.kind == Kind::For ? for_loop(lowering, stmt, *stmt.variable)
                                    : declaration(lowering, *stmt.variable);
    case Kind::Assign: return assignment(lowering, stmt);
    case Kind::Evaluate: return evaluation(lowering, stmt.exprs[0]);
    case Kind::Block: return nested(lowering, stmt.body);
    case Kind::If:
      return lowering.when(
          condition(lowering, stmt.exprs[0]),
          [&] { nested(lowering, std::span(stmt.body).first(1)); },
          [&] { nested(lowering, std::span(stmt.body).subspan(1)); });
    case Kind::While:
      return lowering.loop({.kind = ir::Stmt::Kind::Loop}, "", [&](const Iteration& i) {
        lowering.leave_if(~condition(lowering, stmt.exprs[0]), i.exit);
        loop_body(lowering, stmt, {i.exit, i.next});
      });
    case Kind::Break:
    case Kind::Continue: return jump(lowering, stmt);
    case Kind::Return: return return_from(lowering, stmt);
    case Kind::Simulate:
    case Kind::Conflicts:
      lowering.fail(stmt.range, "this belongs in main, once, outside any block, branch or loop");
  }
}

}  // namespace

void lower_statements(FunctionLowering& lowering, std::span<const ast::Stmt> statements) {
  for (const ast::Stmt& stmt : statements) {
    lowering.abandoned |= !attempt([&] { statement(lowering, stmt); });
  }
}

void visit_items(FunctionLowering& lowering, const ast::Variable& variable, const ast::Expr& source,
                 const Visit& body) {
  const TypePtr type = lowering.symbols.declared_type(variable);
  const Visit visit = [&](Value item, Activation::Loop labels) {
    const NameScope scope(lowering);
    item.range = source.range;
    lowering.bind(variable.name, lowering.converted(item, type));
    body(*lowering.find(variable.name.text), labels);
  };
  if (is_query(lowering.symbols, source)) return lower_query(lowering, variable, source, visit);

  if (source.kind == ast::Expr::Kind::Binary && source.name.text == "..") {
    const Expr begin = lower_as(lowering, source.operands[0], ir::int_type()).scalar();
    const Expr end = lower_as(lowering, source.operands[1], ir::int_type()).scalar();
    return lowering.count(variable.name.text, begin, end, [&](const Iteration& i) {
      if (is_literal(at_most(ir::integer(0), begin), 1) && end->is_invariant)
        lowering.counter_ends[i.variable->index] = end;
      visit(scalar_value(i.variable), {i.exit, i.next});
    });
  }
  const Value array = lower_storage(lowering, source);
  if (!array.is(TypeKind::Array)) {
    lowering.fail(source.range, fmt::format("cannot loop over {}", array.type->name),
                  "expected a range, an array, near, on, adjacent, around or sample");
  }
  lowering.count("i", ir::integer(0), lowering.symbols.length_of(*array.type),
                 [&](const Iteration& i) {
                   visit(element_of(lowering, array, i.variable), {i.exit, i.next});
                 });
}

}  // namespace absim::frontend
