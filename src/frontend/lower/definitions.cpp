#include "frontend/lower/definitions.h"

#include <fmt/format.h>

#include <algorithm>

#include "frontend/lower/expressions.h"
#include "interpreter/definitions.h"

namespace absim::frontend {
namespace {

using Kind = ir::Definition::Kind;

ir::Definition lower_code(Symbols& symbols, SourceRange range,
                          const std::function<Value(FunctionLowering&)>& lower) {
  ir::Definition definition{.range = range};
  FunctionLowering lowering(symbols, definition.code, Context::Constant);
  Value value = lower(lowering);
  if (lowering.abandoned) throw Abandoned();
  if (value.is(TypeKind::Void)) symbols.diagnostics.fail(range, "this has no value");
  definition.type = value.type;
  definition.values = std::move(value.leaves);
  return definition;
}

/// A constant or a global for each leaf of the type.
Value add_results(Symbols& symbols, const std::string& name, const TypePtr& type, bool can_change) {
  ir::Program& program = symbols.program;
  Value value{type};
  for (const ir::Leaf& leaf : type->leaves) {
    std::string path = leaf.path.empty() ? name : name + "." + leaf.path;
    if (!can_change && !leaf.is_array) {
      value.leaves.push_back(program.add_constant(path, leaf.scalar));
      continue;
    }
    const Scalar scalar = can_change && is_real(leaf.scalar) ? program.real : leaf.scalar;
    if (is_real(scalar) && scalar != program.real) path += kPreciseSuffix;
    value.leaves.push_back(program.add_global({path, scalar, !can_change, leaf.length}));
  }
  return value;
}

Value define(Symbols& symbols, ir::Definition definition, bool can_change) {
  Value value = add_results(symbols, definition.name, definition.type, can_change);
  definition.results = value.leaves;
  symbols.program.define(std::move(definition));
  return value;
}

/// Scalars that depend on no param and no input are computed now, and become literals.
Value define_constant(Symbols& symbols, ir::Definition definition) {
  const auto is_plain = [&](const Expr& value) {
    return value->is_invariant && (value->size == 1 || definition.name.empty());
  };
  if (definition.code.body.empty() && std::ranges::all_of(definition.values, is_plain))
    return {definition.type, definition.values};
  if (std::ranges::any_of(definition.type->leaves, &ir::Leaf::is_array) ||
      !symbols.program.dependencies(definition).empty())
    return define(symbols, std::move(definition), false);
  Value value{definition.type};
  for (const ir::Column& leaf : interpreter::evaluate_definition(symbols.program, {}, definition))
    value.leaves.push_back(ir::literal(leaf.type(), leaf.get(0)));
  return value;
}

Value define_table(Symbols& symbols, const ast::Variable& variable, bool can_change) {
  symbols.declare_readers();
  const TypePtr row = symbols.type(variable.type);
  if (row->holds_references() || !variable.inner_sizes.empty())
    symbols.diagnostics.fail(variable.type.range, "a table has one index, and holds no references");
  const Expr length = symbols.program.add_constant(variable.name.text + " length", Scalar::Int);
  Value table = add_results(symbols, variable.name.text, ir::bound_array_type(row, length->index),
                            can_change);
  ir::Definition definition{.kind = Kind::Table,
                            .name = variable.name.text,
                            .range = variable.name.range,
                            .type = row,
                            .results = table.leaves};
  definition.results.push_back(length);
  for (const ir::Leaf& leaf : row->leaves) {
    if (leaf.default_value) definition.values.push_back(leaf.default_value);
  }
  symbols.program.define(std::move(definition));
  return table;
}

Value define_zeros(Symbols& symbols, const ast::Variable& variable, const ast::Expr& size) {
  const TypePtr element = symbols.element_type(variable);
  const ir::Setting setting = lower_setting(symbols, {"length"}, size, ir::int_type());
  const Expr length = symbols.program.define_constant(setting.values[0]);
  const TypePtr type = is_literal(length)
                           ? symbols.array_of(element, length->value.integer, size.range)
                           : ir::bound_array_type(element, length->index);
  Value array = add_results(symbols, variable.name.text, type, true);
  symbols.program.define({.kind = Kind::Zeros,
                          .name = variable.name.text,
                          .range = variable.name.range,
                          .type = element,
                          .settings = {setting},
                          .results = array.leaves});
  return array;
}

Value define_input(Symbols& symbols, const ast::Variable& variable) {
  if (!variable.is_array || variable.size || variable.value ||
      symbols.type(variable.type)->kind != TypeKind::Struct) {
    symbols.diagnostics.fail(variable.name.range, "an input is an array of structs of any length",
                             fmt::format("write 'input Row {}[];'", variable.name.text));
  }
  return define_table(symbols, variable, false);
}

/// Without a length, the elements are a reader's table.
Value define_elements(Symbols& symbols, const ast::Variable& variable) {
  symbols.declare_readers();
  const bool has_reader =
      std::ranges::count(symbols.program.prologue, Kind::Reader, &ir::Definition::kind) > 0;
  if (!variable.is_array || !(variable.size || has_reader) || variable.value ||
      symbols.type(variable.type)->kind != TypeKind::Struct) {
    symbols.diagnostics.fail(variable.name.range, "'env' is an array of structs with a length",
                             "as in 'env: Lane roads[100]'");
  }
  Value array = variable.size ? define_zeros(symbols, variable, *variable.size)
                              : define_table(symbols, variable, true);
  symbols.program.prologue.back().is_environment = true;
  // The last leaf tells each element's index, which no assignment changes.
  symbols.program.globals[array.leaves.back()->index].is_constant = true;
  return array;
}

}  // namespace

Value lower_constant(Symbols& symbols, const ast::Expr& expr, const TypePtr& type) {
  return define_constant(symbols, lower_code(symbols, expr.range, [&](FunctionLowering& lowering) {
                           return type ? lower_as(lowering, expr, type) : lower(lowering, expr);
                         }));
}

ir::Setting lower_setting(Symbols& symbols, const ast::Name& key, const ast::Expr& value,
                          const TypePtr& type) {
  return {key.text, lower_constant(symbols, value, type).leaves, value.range, key.range};
}

int32_t static_int(Symbols& symbols, const ast::Expr& expr) {
  return symbols.static_value(lower_constant(symbols, expr, ir::int_type()).scalar());
}

Value define_variable(Symbols& symbols, const ast::Variable& variable) {
  const std::string& qualifier = variable.qualifier.text;
  const bool is_global = qualifier == "global";
  if (qualifier == "input") return define_input(symbols, variable);
  if (qualifier == "env") return define_elements(symbols, variable);
  if (is_global && variable.size && !variable.value)
    return define_zeros(symbols, variable, *variable.size);

  const TypePtr type = symbols.declared_type(variable);
  if (!variable.value && !(is_global && type)) {
    symbols.diagnostics.fail(
        variable.name.range, fmt::format("'{}' needs a value", variable.name.text),
        qualifier.empty() ? "or write 'global' before a variable that changes" : "");
  }
  ir::Definition definition =
      lower_code(symbols, variable.value ? variable.value->range : variable.name.range,
                 [&](FunctionLowering& lowering) {
                   return variable.value ? lower_initial(lowering, variable, type)
                                         : lowering.unset("zero", type);
                 });
  definition.name = variable.name.text;
  if (qualifier.empty()) return define_constant(symbols, std::move(definition));
  if (qualifier == "param") {
    if (symbols.type(variable.type)->is_record() || definition.type->holds_references())
      symbols.diagnostics.fail(variable.type.range, "a param is a bool, number, vector or array");
    definition.kind = Kind::Param;
  }
  return define(symbols, std::move(definition), is_global);
}

}  // namespace absim::frontend
