#include "checker/statements.h"

#include <fmt/core.h>

#include "checker/expressions.h"
#include "checker/operators.h"
#include "checker/queries.h"
#include "support/strings.h"

namespace absim::checker {
namespace {

using Kind = ast::Stmt::Kind;
using Iteration = ir::Builder::Iteration;

void nested(Unit& unit, std::span<const ast::Stmt> statements) {
  const NameScope scope(unit);
  lower_statements(unit, statements);
}

/// An array's length may use locals that never change, so the top level is only the fallback.
TypePtr local_type(Unit& unit, const ast::Variable& variable) {
  if (!variable.size) return unit.symbols.declared_type(variable);
  Expr length;
  unit.capture([&] { length = lower_as(unit, *variable.size, ir::int_type()).scalar(); });
  if (!is_literal(length)) {
    if (variable.size->kind == ast::Expr::Kind::Call) return unit.symbols.declared_type(variable);
    unit.fail(variable.size->range, "the length of an array must be a constant");
  }
  return unit.symbols.array_of(unit.symbols.type(variable.type), length->value.integer,
                               variable.size->range);
}

void declaration(Unit& unit, const ast::Variable& variable) {
  TypePtr type;
  Value value{nullptr};
  const bool valid = lang::attempt([&] {
    type = local_type(unit, variable);
    if (variable.value || !type) value = lower_initial(unit, variable, type);
  });
  if (valid && value.type) return unit.bind(variable.name, value);
  // The name exists even so, which spares an error at each use.
  unit.define(variable.name, type ? unit.fresh(variable.name.text, type) : value);
  if (!valid) throw lang::Abandoned();
}

void warn_if_input_is_assigned(Unit& unit, const ast::Expr& target) {
  const ast::Function* function = unit.call().function;
  if (function == nullptr || function->out.text.empty()) return;
  const ast::Expr* root = &target;
  while (!root->operands.empty()) root = &root->operands.front();
  const std::string& in = function->parameters[0].name.text;
  if (root->name.text != in || unit.find(in) != &unit.call().scopes.front().at(in)) return;
  unit.symbols.diagnostics.warn(target.range,
                                fmt::format("this changes only a private copy of '{}'", in),
                                fmt::format("to keep it, assign to '{}'", function->out.text));
}

void assignment(Unit& unit, const ast::Stmt& stmt) {
  const Value target = lower_target(unit, stmt.exprs[0]);
  warn_if_input_is_assigned(unit, stmt.exprs[0]);
  if (stmt.op.text.empty()) return unit.store(target, lower_as(unit, stmt.exprs[1], target.type));

  Value result = apply_operator(unit, stmt.op, target, lower(unit, stmt.exprs[1]));
  if (target.type->is_integer() && result.is(TypeKind::Float)) {
    result = scalar_value(ir::convert(target.scalar()->type, result.scalar()));
  }
  result.range = stmt.exprs[1].range;
  unit.store(target, unit.converted(result, target.type));
}

/// A mistake in a condition does not hide those in the body.
Expr condition(Unit& unit, const ast::Expr& expr) {
  Expr result = ir::boolean(false);
  unit.abandoned |=
      !lang::attempt([&] { result = lower_as(unit, expr, ir::bool_type()).scalar(); });
  return result;
}

void loop_body(Unit& unit, const ast::Stmt& stmt, Activation::Loop labels) {
  unit.call().loops.push_back(labels);
  const ast::Stmt& body = stmt.body[0];
  nested(unit, body.kind == Kind::Block ? body.body : stmt.body);
  unit.call().loops.pop_back();
}

void for_loop(Unit& unit, const ast::Stmt& stmt, const ast::Variable& variable) {
  const TypePtr type = unit.symbols.declared_type(variable);
  const ast::Expr& source = stmt.exprs[0];
  const Visit visit = [&](Value item, Activation::Loop labels) {
    const NameScope scope(unit);
    item.range = source.range;
    unit.bind(variable.name, unit.converted(item, type));
    loop_body(unit, stmt, labels);
  };
  if (is_query(source)) return lower_query(unit, variable, source, visit);

  if (source.kind == ast::Expr::Kind::Binary && source.name.text == "..") {
    const Expr begin = lower_as(unit, source.operands[0], ir::int_type()).scalar();
    const Expr end = lower_as(unit, source.operands[1], ir::int_type()).scalar();
    return unit.count(variable.name.text, begin, end, [&](const Iteration& i) {
      if (is_literal(begin) && is_literal(end)) {
        unit.counters[i.variable->index] = {begin->value.integer, end->value.integer};
      }
      visit(scalar_value(i.variable), {i.exit, i.next});
    });
  }
  const Value array = lower(unit, source);
  if (!array.is(TypeKind::Array)) {
    unit.fail(source.range, fmt::format("cannot loop over {}", array.type->name),
              "expected a range, an array, near, on, adjacent or around");
  }
  unit.count("i", ir::integer(0), ir::integer(array.type->length), [&](const Iteration& i) {
    visit(element_of(unit, array, i.variable), {i.exit, i.next});
  });
}

void jump(Unit& unit, const ast::Stmt& stmt) {
  const bool is_break = stmt.kind == Kind::Break;
  if (unit.call().loops.empty()) {
    unit.fail(stmt.range, fmt::format("'{}' is outside any loop", is_break ? "break" : "continue"));
  }
  unit.leave(is_break ? unit.call().loops.back().exit : unit.call().loops.back().next);
}

void return_from(Unit& unit, const ast::Stmt& stmt) {
  const Value result = unit.call().result;
  if (unit.call().label < 0) unit.fail(stmt.range, "main cannot return before 'simulate'");
  if (stmt.exprs.empty() != result.is(TypeKind::Void)) {
    unit.fail(stmt.range, stmt.exprs.empty() ? "this function returns " + result.type->name
                                             : "this function returns no value");
  }
  if (!stmt.exprs.empty()) unit.store(result, lower_as(unit, stmt.exprs[0], result.type));
  unit.leave(unit.call().label);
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

void evaluation(Unit& unit, const ast::Expr& expr) {
  Value value;
  ir::Block block = unit.capture([&] { value = lower(unit, expr); });
  if (expr.kind != ast::Expr::Kind::Call) {
    unit.symbols.diagnostics.warn(expr.range, "this value is not used");
  } else if (!value.is(TypeKind::Void) && unit.context != Context::Any && !has_effect(block)) {
    unit.symbols.diagnostics.warn(
        expr.range, fmt::format("'{}' changes nothing, and its result is not used", expr.name.text),
        fmt::format("write 'x = {}(...)'", expr.name.text));
  }
  unit.splice(std::move(block));
}

void statement(Unit& unit, const ast::Stmt& stmt) {
  const Nesting nesting(unit, stmt.range);
  switch (stmt.kind) {
    case Kind::Declare:
    case Kind::For:
      if (!stmt.variable) return;
      return stmt.kind == Kind::For ? for_loop(unit, stmt, *stmt.variable)
                                    : declaration(unit, *stmt.variable);
    case Kind::Assign: return assignment(unit, stmt);
    case Kind::Evaluate: return evaluation(unit, stmt.exprs[0]);
    case Kind::Block: return nested(unit, stmt.body);
    case Kind::If:
      return unit.when(
          condition(unit, stmt.exprs[0]), [&] { nested(unit, std::span(stmt.body).first(1)); },
          [&] { nested(unit, std::span(stmt.body).subspan(1)); });
    case Kind::While:
      return unit.loop({.kind = ir::Stmt::Kind::Loop}, "", [&](const Iteration& i) {
        unit.leave_if(~condition(unit, stmt.exprs[0]), i.exit);
        loop_body(unit, stmt, {i.exit, i.next});
      });
    case Kind::Break:
    case Kind::Continue: return jump(unit, stmt);
    case Kind::Return: return return_from(unit, stmt);
    case Kind::Simulate:
    case Kind::Conflicts:
      unit.fail(stmt.range, "this belongs in main, once, outside any block, branch or loop");
  }
}

}  // namespace

void lower_statements(Unit& unit, std::span<const ast::Stmt> statements) {
  for (const ast::Stmt& stmt : statements) {
    unit.abandoned |= !lang::attempt([&] { statement(unit, stmt); });
  }
}

}  // namespace absim::checker
