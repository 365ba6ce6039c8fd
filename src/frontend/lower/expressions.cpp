#include "frontend/lower/expressions.h"

#include <fmt/format.h>

#include <algorithm>
#include <numbers>

#include "frontend/lower/calls.h"
#include "frontend/lower/geometry.h"
#include "frontend/lower/operators.h"
#include "frontend/lower/references.h"
#include "support/strings.h"

namespace absim::frontend {
namespace {

using Kind = ast::Expr::Kind;

// Larger trees are given a name, which keeps lines short and recursion shallow.
constexpr int kLargestTree = 40;

Value named(FunctionLowering& lowering, const ast::Name& name) {
  if (const Value* local = lowering.find(name.text)) {
    if (!local->type) throw Abandoned();  // its declaration was in error
    return *local;
  }
  if (lowering.symbols.is_variable(name.text)) {
    Value value = lowering.symbols.variable(name, lowering.real);
    if (value.read_only.empty() && lowering.context == Context::Constant) {
      lowering.fail(name.range, fmt::format("'{}' is not a constant", name.text));
    }
    if (value.read_only.empty() && lowering.on_device()) {
      value.read_only = fmt::format("only main and sequential steps can change '{}'", name.text);
    }
    return value;
  }
  if (name.text == "none") return {ir::none_type(), {ir::literal(Scalar::Long)}};
  if (name.text == "PI") return scalar_value(lowering.number(std::numbers::pi));
  if (name.text == "timestep" && lowering.context != Context::Constant) {
    return scalar_value(ir::builtin(Op::Timestep));
  }
  if (lowering.symbols.is_type(name.text)) {
    lowering.fail(name.range, fmt::format("'{}' is a type, not a value", name.text));
  }
  if (std::set<std::string>{"null", "NULL", "nullptr", "None", "nobody"}.contains(name.text))
    lowering.fail(name.range, fmt::format("there is no variable '{}'", name.text),
                  "an empty reference is 'none'");
  lowering.fail(name.range, fmt::format("there is no variable '{}'", name.text),
                lowering.symbols.functions(name.text).empty()
                    ? suggestion(name.text, lowering.visible_names())
                    : "to call the function, add '(...)'");
}

Value environment_setting(FunctionLowering& lowering, const ast::Expr& expr) {
  const ir::SpaceDeclaration& space = lowering.symbols.space();
  if (space.kind == ir::Space::Kind::None)
    lowering.fail(expr.range, "the model has no environment");
  const std::string& key = expr.name.text;
  if (key == "size" && space.kind == ir::Space::Kind::Graph) {
    return scalar_value(space.size[0]);
  }
  std::vector<std::string> keys = {"min", "max", "size"};
  if (space.kind == ir::Space::Kind::Grid) keys.insert(keys.end(), {"cell", "grid"});
  if (std::ranges::count(keys, key) == 0) {
    lowering.fail(expr.name.range, fmt::format("the environment has no member '{}'", key),
                  alternatives(key, keys));
  }
  std::vector<Expr> components;
  for (int axis = 0; axis < space.dimensions; ++axis) {
    const std::map<std::string, Expr> measures = {{"min", space.min[axis]},
                                                  {"max", space.max[axis]},
                                                  {"size", space.max[axis] - space.min[axis]},
                                                  {"cell", space.cell[axis]},
                                                  {"grid", space.size[axis]}};
    components.push_back(lowering.number(measures.at(key)));
  }
  return real_value(components);
}

Value member(FunctionLowering& lowering, const ast::Expr& expr) {
  const ast::Expr& object = expr.operands[0];
  if (object.kind == Kind::Variable && object.name.text == "environment" &&
      lowering.find("environment") == nullptr && !lowering.symbols.is_variable("environment")) {
    return environment_setting(lowering, expr);
  }
  const Value value = dereferenced(lowering, lower_storage(lowering, object));
  return value.member(find_member(lowering, *value.type, expr.name));
}

bool is_within(const FunctionLowering& lowering, const Expr& index, const Expr& length) {
  if (index->op != Op::Variable || !lowering.counter_ends.contains(index->index)) return false;
  const Expr& end = lowering.counter_ends.at(index->index);
  return ir::same(end, length) || is_literal(at_most(end, length), 1);
}

Value indexed(FunctionLowering& lowering, const ast::Expr& expr) {
  const Value array = lower_storage(lowering, expr.operands[0]);
  if (!array.is(TypeKind::Array)) {
    lowering.fail(array.range, fmt::format("expected an array, found {}", array.type->name));
  }
  const Value given = lower(lowering, expr.operands[1]);
  const ast::Variable* elements = lowering.symbols.environment_array();
  const bool truncates = given.is(TypeKind::Float) && elements != nullptr &&
                         elements->type.text == array.type->element->name;
  const Expr raw =
      lowering.share((truncates ? given : lowering.converted(given, ir::int_type())).scalar());
  const Expr length = lowering.symbols.length_of(*array.type);
  if (is_within(lowering, raw, length)) return element_of(lowering, array, raw);

  if (truncates) require_exact_coordinate(lowering, raw, length, lowering.location(expr.range));
  const Expr valid = truncates ? less(lowering.number(-1), raw) & less(raw, lowering.number(length))
                               : make(Op::InRange, {raw, length});
  lowering.check(valid, "index {} is out of range for an array of {limit}", raw,
                 lowering.location(expr.range), length);
  const Expr index = make(Op::Bounded, {ir::convert(Scalar::Int, raw), length});
  return element_of(lowering, array, lowering.let("index", index));
}

Value record(FunctionLowering& lowering, const ast::Expr& expr) {
  const TypePtr type = lowering.symbols.type(expr.name);
  if (!type->is_record()) lowering.fail(expr.name.range, "expected an agent, place or struct type");
  Value result{type};
  for (const ir::Leaf& leaf : type->leaves) {
    // An agent or place that is written out as a value is none of those that exist.
    result.leaves.push_back(ir::literal(lowering.scalar_of(leaf), {leaf.is_identity ? -1 : 0}));
  }
  std::set<std::string> given;
  for (size_t i = 0; i < expr.labels.size(); ++i) {
    const ast::Name& label = expr.labels[i];
    const ir::Type::Member& member = find_member(lowering, *type, label);
    if (!given.insert(label.text).second) {
      lowering.fail(label.range, fmt::format("'{}' is set twice", label.text));
    }
    std::ranges::copy(lower_as(lowering, expr.operands[i], member.type).leaves,
                      result.leaves.begin() + member.first_leaf);
  }
  std::vector<std::string> missing;
  for (const ir::Type::Member& member : type->members) {
    if (given.contains(member.name)) continue;
    const auto leaves =
        std::span(type->leaves).subspan(member.first_leaf, member.type->leaves.size());
    const auto has_default = [](const ir::Leaf& leaf) {
      return leaf.default_value && !leaf.is_array;
    };
    if (!std::ranges::all_of(leaves, has_default)) missing.push_back("'" + member.name + "'");
    const Value zeros = lowering.unset(member.name, member.type);
    for (size_t i = 0; i < leaves.size(); ++i) {
      result.leaves[member.first_leaf + i] =
          has_default(leaves[i])
              ? ir::convert(lowering.scalar_of(leaves[i]), leaves[i].default_value)
              : zeros.leaves[i];
    }
  }
  if (!missing.empty() && expr.integer == 0) {
    lowering.fail(expr.name.range,
                  fmt::format("this {} does not set {}", type->name, join(missing, ", ")),
                  "to leave the others zero, end with '..'");
  }
  return result;
}

/// As in C, elements that the list leaves out are zero.
Value list(FunctionLowering& lowering, const ast::Expr& expr, const TypePtr& type) {
  if (type->kind != TypeKind::Array || std::ssize(expr.operands) > type->length) {
    lowering.fail(expr.range,
                  fmt::format("expected {}, found a list of {}", type->name, expr.operands.size()));
  }
  Value result = lowering.unset("list", type);
  for (int i = 0; i < std::ssize(expr.operands); ++i) {
    lowering.store(element_of(lowering, result, ir::integer(i)),
                   lower_as(lowering, expr.operands[i], type->element));
  }
  return result;
}

std::string cure_for_member(const ir::Type& type, const std::string& name,
                            const std::vector<std::string>& members) {
  if (type.population >= 0 && (name == "id" || name == "unique_id" || name == "who"))
    return "write 'id(x)', as in 'id(in)'";
  if ((type.kind == TypeKind::Array || type.kind == TypeKind::Vector) &&
      (name == "length" || name == "size"))
    return "write 'length(x)'";
  if (type.kind == TypeKind::Place && (name == "pos" || name == "position"))
    return "write 'position(x)'";
  return suggestion(name, members);
}

Value lower_kind(FunctionLowering& lowering, const ast::Expr& expr) {
  switch (expr.kind) {
    case Kind::Bool: return scalar_value(ir::boolean(expr.integer != 0));
    case Kind::Int: return scalar_value(ir::integer(expr.integer));
    case Kind::Long: return scalar_value(ir::literal(Scalar::Long, {expr.integer}));
    case Kind::Float: return scalar_value(lowering.number(expr.number));
    case Kind::Variable: return named(lowering, expr.name);
    case Kind::Unary: return lower_unary(lowering, expr);
    case Kind::Binary: return lower_binary(lowering, expr);
    case Kind::Conditional: return lower_conditional(lowering, expr);
    case Kind::Call: return lower_call(lowering, expr);
    case Kind::Member: return member(lowering, expr);
    case Kind::Index: return indexed(lowering, expr);
    case Kind::Record: return record(lowering, expr);
    case Kind::String: lowering.fail(expr.range, "a string can only name a file, series or record");
    case Kind::Selection:
      lowering.fail(expr.range, "only statistics, 'one_of' and 'best_of' take a type and a name");
    default: lowering.fail(expr.range, "a list can only give the value of an array");
  }
}

/// An array that is copied or assigned as a whole needs its length in its type.
Value with_static_length(FunctionLowering& lowering, Value value) {
  if (value.type->length_constant < 0) return value;
  Symbols& symbols = lowering.symbols;
  value.type = symbols.array_of(value.type->element,
                                symbols.static_value(symbols.length_of(*value.type)), value.range);
  return value;
}

}  // namespace

Value lower_storage(FunctionLowering& lowering, const ast::Expr& expr) {
  const Nesting nesting(lowering, expr.range);
  Value value = lower_kind(lowering, expr);
  value.range = expr.range;
  if (expr.kind != Kind::Variable && expr.kind != Kind::Member && expr.kind != Kind::Index) {
    value.read_only = Value().read_only;
  }
  return value;
}

Value lower(FunctionLowering& lowering, const ast::Expr& expr) {
  Value value = with_static_length(lowering, lower_storage(lowering, expr));
  for (size_t i = 0; i < value.leaves.size(); ++i) {
    Expr& leaf = value.leaves[i];
    // On the host, a call later in the same expression may assign the global.
    const bool is_volatile = leaf->op == Op::Global && !lowering.on_device() &&
                             !lowering.program().globals[leaf->index].is_constant;
    if (!value.type->leaves[i].is_array && (is_volatile || leaf->size > kLargestTree)) {
      leaf =
          leaf->is_invariant ? lowering.program().define_constant(leaf) : lowering.let("t", leaf);
    }
  }
  return value;
}

Value lower_as(FunctionLowering& lowering, const ast::Expr& expr, const TypePtr& type) {
  return expr.kind == Kind::List ? list(lowering, expr, type)
                                 : lowering.converted(lower(lowering, expr), type);
}

Value lower_initial(FunctionLowering& lowering, const ast::Variable& variable,
                    const TypePtr& type) {
  if (!variable.value || (!type && variable.value->kind != Kind::List)) {
    lowering.fail(variable.name.range, "this array needs a length, or a list of values");
  }
  const ast::Expr& value = *variable.value;
  if (type) return lower_as(lowering, value, type);
  const TypePtr element = lowering.symbols.element_type(variable);
  return list(lowering, value,
              lowering.symbols.array_of(element, std::ssize(value.operands), value.range));
}

Value lower_target(FunctionLowering& lowering, const ast::Expr& expr) {
  Value target = lower_storage(lowering, expr);
  if (!target.read_only.empty()) lowering.fail(expr.range, "cannot assign: " + target.read_only);
  return with_static_length(lowering, target);
}

Value element_of(FunctionLowering& lowering, const Value& array, const Expr& index) {
  Value element{array.type->element, {}, array.range, array.read_only};
  for (size_t i = 0; i < array.leaves.size(); ++i) {
    const ir::Leaf& leaf = element.type->leaves[i];
    Expr storage = advance(array.leaves[i], index * ir::integer(leaf.length));
    const bool is_fixed = storage->op == Op::Global && !leaf.is_array &&
                          storage->operands[0]->is_invariant &&
                          lowering.program().globals[storage->index].is_constant;
    if (is_fixed) storage = lowering.program().define_constant(storage);
    element.leaves.push_back(storage);
  }
  return element;
}

const ir::Type::Member& find_member(FunctionLowering& lowering, const ir::Type& type,
                                    const ast::Name& name) {
  if (const ir::Type::Member* member = type.find_member(name.text)) return *member;
  std::vector<std::string> names;
  names.reserve(type.members.size());
  for (const ir::Type::Member& member : type.members) names.push_back(member.name);
  lowering.fail(name.range, fmt::format("{} has no member '{}'", type.name, name.text),
                cure_for_member(type, name.text, names));
}

}  // namespace absim::frontend
