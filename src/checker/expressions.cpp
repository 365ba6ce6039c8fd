#include "checker/expressions.h"

#include <fmt/core.h>

#include <algorithm>
#include <numbers>

#include "checker/calls.h"
#include "checker/geometry.h"
#include "checker/operators.h"
#include "support/strings.h"

namespace absim::checker {
namespace {

using Kind = ast::Expr::Kind;

// Larger trees are given a name, which keeps lines short and recursion shallow.
constexpr int kLargestTree = 40;

Value lower_storage(Unit& unit, const ast::Expr& expr);

Value named(Unit& unit, const ast::Name& name) {
  if (const Value* local = unit.find(name.text)) {
    if (!local->type) throw lang::Abandoned();  // its declaration was in error
    return *local;
  }
  if (unit.symbols.is_variable(name.text)) {
    Value value = unit.symbols.variable(name, unit.real);
    if (value.read_only.empty() && unit.context == Context::Constant) {
      unit.fail(name.range, fmt::format("'{}' is not a constant", name.text));
    }
    if (value.read_only.empty() && unit.on_device()) {
      value.read_only = fmt::format("only main and sequential steps can change '{}'", name.text);
    }
    return value;
  }
  if (name.text == "PI") return scalar_value(unit.number(std::numbers::pi));
  if (name.text == "timestep" && unit.context != Context::Constant) {
    return scalar_value(ir::builtin(Op::Timestep));
  }
  if (unit.symbols.is_type(name.text)) {
    unit.fail(name.range, fmt::format("'{}' is a type, not a value", name.text));
  }
  unit.fail(name.range, fmt::format("there is no variable '{}'", name.text),
            unit.symbols.functions(name.text).empty() ? suggestion(name.text, unit.visible_names())
                                                      : "to call the function, add '(...)'");
}

Value environment_setting(Unit& unit, const ast::Expr& expr) {
  const ir::Space& space = unit.symbols.space();
  if (space.kind == ir::Space::Kind::None) unit.fail(expr.range, "the model has no environment");
  const std::string& key = expr.name.text;
  if (key == "size" && space.kind == ir::Space::Kind::Graph) {
    return scalar_value(ir::integer(space.size[0]));
  }
  if (key != "min" && key != "max" && key != "size") {
    unit.fail(expr.name.range, fmt::format("the environment has no member '{}'", key),
              alternatives(key, {"min", "max", "size"}));
  }
  std::vector<Expr> components;
  for (int axis = 0; axis < space.dimensions; ++axis) {
    const double size = space.max[axis] - space.min[axis];
    components.push_back(
        unit.number(key == "size" ? size : (key == "min" ? space.min : space.max)[axis]));
  }
  return real_value(components);
}

Value member(Unit& unit, const ast::Expr& expr) {
  const ast::Expr& object = expr.operands[0];
  if (object.kind == Kind::Variable && object.name.text == "environment" &&
      unit.find("environment") == nullptr && !unit.symbols.is_variable("environment")) {
    return environment_setting(unit, expr);
  }
  const Value value = lower_storage(unit, object);
  return value.member(find_member(unit, *value.type, expr.name));
}

bool is_within(const Unit& unit, const Expr& index, int length) {
  if (index->op != Op::Variable || !unit.counters.contains(index->index)) return false;
  const auto [begin, end] = unit.counters.at(index->index);
  return begin >= 0 && end <= length;
}

Value indexed(Unit& unit, const ast::Expr& expr) {
  const Value array = lower_storage(unit, expr.operands[0]);
  if (!array.is(TypeKind::Array)) {
    unit.fail(array.range, fmt::format("expected an array, found {}", array.type->name));
  }
  const Value given = lower(unit, expr.operands[1]);
  const ast::Variable* elements = unit.symbols.environment_array();
  const bool truncates = given.is(TypeKind::Float) && elements != nullptr &&
                         elements->type.text == array.type->element->name;
  const Expr raw = unit.share((truncates ? given : unit.converted(given, ir::int_type())).scalar());
  const int length = array.type->length;
  if (is_within(unit, raw, length)) return element_of(unit, array, raw);

  if (truncates) require_exact_coordinate(unit, raw, length, unit.location(expr.range));
  const Expr valid = truncates ? less(unit.number(-1), raw) & less(raw, unit.number(length))
                               : make(Op::InRange, {raw, ir::integer(length)});
  unit.check(valid, fmt::format("index {{}} is out of range for an array of {}", length), raw,
             unit.location(expr.range));
  const Expr index = make(Op::Bounded, {ir::convert(Scalar::Int, raw), ir::integer(length)});
  return element_of(unit, array, unit.let("index", index));
}

Value record(Unit& unit, const ast::Expr& expr) {
  const TypePtr type = unit.symbols.type(expr.name);
  if (!type->is_record()) unit.fail(expr.name.range, "expected an agent, place or struct type");
  Value result{type};
  for (const ir::Leaf& leaf : type->leaves) {
    // A nameless agent has id -1 until it is added.
    result.leaves.push_back(ir::literal(unit.scalar_of(leaf), {leaf.path == "_id" ? -1 : 0}));
  }
  std::set<std::string> given;
  for (size_t i = 0; i < expr.labels.size(); ++i) {
    const ast::Name& label = expr.labels[i];
    const ir::Type::Member& member = find_member(unit, *type, label);
    if (!given.insert(label.text).second) {
      unit.fail(label.range, fmt::format("'{}' is set twice", label.text));
    }
    std::ranges::copy(lower_as(unit, expr.operands[i], member.type).leaves,
                      result.leaves.begin() + member.first_leaf);
  }
  std::vector<std::string> missing;
  for (const ir::Type::Member& member : type->members) {
    if (!given.contains(member.name)) missing.push_back("'" + member.name + "'");
  }
  if (!missing.empty()) {
    unit.fail(expr.name.range,
              fmt::format("this {} does not set {}", type->name, join(missing, ", ")));
  }
  return result;
}

/// As in C, elements that the list leaves out are zero.
Value list(Unit& unit, const ast::Expr& expr, const TypePtr& type) {
  if (type->kind != TypeKind::Array || std::ssize(expr.operands) > type->length) {
    unit.fail(expr.range,
              fmt::format("expected {}, found a list of {}", type->name, expr.operands.size()));
  }
  Value result = unit.fresh("list", type);
  for (int i = 0; i < std::ssize(expr.operands); ++i) {
    unit.store(element_of(unit, result, ir::integer(i)),
               lower_as(unit, expr.operands[i], type->element));
  }
  return result;
}

Value lower_kind(Unit& unit, const ast::Expr& expr) {
  switch (expr.kind) {
    case Kind::Bool: return scalar_value(ir::boolean(expr.integer != 0));
    case Kind::Int: return scalar_value(ir::integer(expr.integer));
    case Kind::Long: return scalar_value(ir::literal(Scalar::Long, {expr.integer}));
    case Kind::Float: return scalar_value(unit.number(expr.number));
    case Kind::Variable: return named(unit, expr.name);
    case Kind::Unary: return lower_unary(unit, expr);
    case Kind::Binary: return lower_binary(unit, expr);
    case Kind::Conditional: return lower_conditional(unit, expr);
    case Kind::Call: return lower_call(unit, expr);
    case Kind::Member: return member(unit, expr);
    case Kind::Index: return indexed(unit, expr);
    case Kind::Record: return record(unit, expr);
    case Kind::String: unit.fail(expr.range, "a string can only name a file, series or record");
    default: unit.fail(expr.range, "a list can only give the value of an array");
  }
}

Value lower_storage(Unit& unit, const ast::Expr& expr) {
  const Nesting nesting(unit, expr.range);
  Value value = lower_kind(unit, expr);
  value.range = expr.range;
  if (expr.kind != Kind::Variable && expr.kind != Kind::Member && expr.kind != Kind::Index) {
    value.read_only = Value().read_only;
  }
  return value;
}

}  // namespace

Value lower(Unit& unit, const ast::Expr& expr) {
  Value value = lower_storage(unit, expr);
  for (size_t i = 0; i < value.leaves.size(); ++i) {
    Expr& leaf = value.leaves[i];
    // On the host, a call later in the same expression may assign the global.
    const bool is_volatile = leaf->op == Op::Global && !unit.on_device() &&
                             !unit.model().globals[leaf->index].is_constant;
    if (!value.type->leaves[i].is_array && (is_volatile || leaf->size > kLargestTree)) {
      leaf = unit.let("t", leaf);
    }
  }
  return value;
}

Value lower_as(Unit& unit, const ast::Expr& expr, const TypePtr& type) {
  return expr.kind == Kind::List ? list(unit, expr, type) : unit.converted(lower(unit, expr), type);
}

Value lower_initial(Unit& unit, const ast::Variable& variable, const TypePtr& type) {
  if (!variable.value || (!type && variable.value->kind != Kind::List)) {
    unit.fail(variable.name.range, "this array needs a length, or a list of values");
  }
  const ast::Expr& value = *variable.value;
  if (type) return lower_as(unit, value, type);
  const TypePtr element = unit.symbols.type(variable.type);
  return list(unit, value, unit.symbols.array_of(element, std::ssize(value.operands), value.range));
}

Value lower_target(Unit& unit, const ast::Expr& expr) {
  Value target = lower_storage(unit, expr);
  if (!target.read_only.empty()) unit.fail(expr.range, "cannot assign: " + target.read_only);
  return target;
}

Value element_of(Unit& unit, const Value& array, const Expr& index) {
  Value element{array.type->element, {}, array.range, array.read_only};
  for (size_t i = 0; i < array.leaves.size(); ++i) {
    const ir::Leaf& leaf = element.type->leaves[i];
    Expr storage = advance(array.leaves[i], index * ir::integer(leaf.length));
    if (storage->op == Op::Global && !leaf.is_array && is_literal(storage->operands[0])) {
      const ir::Global& global = unit.model().globals[storage->index];
      const int64_t offset = storage->operands[0]->value.integer;
      if (global.is_constant) storage = ir::literal(storage->type, global.values.get(offset));
    }
    element.leaves.push_back(storage);
  }
  return element;
}

const ir::Type::Member& find_member(Unit& unit, const ir::Type& type, const ast::Name& name) {
  if (const ir::Type::Member* member = type.find_member(name.text)) return *member;
  std::vector<std::string> names;
  names.reserve(type.members.size());
  for (const ir::Type::Member& member : type.members) names.push_back(member.name);
  unit.fail(name.range, fmt::format("{} has no member '{}'", type.name, name.text),
            suggestion(name.text, names));
}

}  // namespace absim::checker
