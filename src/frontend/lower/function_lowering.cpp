#include "frontend/lower/function_lowering.h"

#include <algorithm>
#include <utility>

#include "frontend/lower/references.h"
#include "support/error.h"

namespace absim::frontend {
namespace {

constexpr int kDeepestNesting = 1500;
constexpr size_t kMostStatements = 2'000'000;

std::string leaf_name(const std::string& name, const ir::Leaf& leaf) {
  return leaf.path.empty() ? name : name + "." + leaf.path;
}

bool same_storage(const ir::Node& a, const ir::Node& b) {
  return a.op == b.op && a.index == b.index;
}

}  // namespace

FunctionLowering::FunctionLowering(Symbols& symbols, ir::Function& function, Context context)
    : Builder(function),
      symbols(symbols),
      context(context),
      real(context == Context::Constant ? Scalar::Float64 : symbols.program.real) {
  if (context == Context::Constant || on_device()) return;
  randomness = {ir::literal(Scalar::Long, {-1}), ir::integer(0),
                symbols.hidden_global("(draws)", Scalar::Int)};
}

void FunctionLowering::fail(SourceRange range, const std::string& message,
                            const std::string& hint) {
  symbols.diagnostics.fail(range, message, hint);
}

void FunctionLowering::require(const ast::Name& what, std::initializer_list<Context> allowed,
                               const std::string& where) {
  if (context == Context::Any || std::ranges::find(allowed, context) != allowed.end()) return;
  const bool inlined = calls.size() > 1 && !function().name.empty();
  fail(what.range, fmt::format("'{}' can only be used in {}", what.text, where),
       inlined ? fmt::format("this is reached from '{}'", function().name) : "");
}

Scalar FunctionLowering::scalar_of(const ir::Leaf& leaf) const {
  return ir::is_real(leaf.scalar) ? real : leaf.scalar;
}

void FunctionLowering::check(const Expr& condition, const std::string& message, const Expr& value,
                             const Expr& location, const Expr& limit) {
  if (ir::is_literal(condition, 1)) return;
  add({.kind = ir::Stmt::Kind::Check,
       .index = symbols.fault({message, value->type, limit}),
       .args = {condition, value, location}});
}

Value FunctionLowering::converted(Value value, const TypePtr& type) {
  if (const Expr whole = std::exchange(value.whole, nullptr); whole && type->is_integer())
    value = {scalar_value(whole).type, {whole}, value.range};
  if (is_other_form_of(value, *type)) {
    if (value.type == ir::none_type()) return {type, value.leaves, value.range};
    return value.is(TypeKind::Reference) ? dereferenced(*this, value) : reference_to(*this, value);
  }
  if (value.type->is_integer() && type->is_number()) {
    Expr number = value.scalar();
    if (value.is(TypeKind::Long) && type->kind == TypeKind::Int) {
      number = share(number);
      if (is_literal(number) &&
          number->value.integer != static_cast<int32_t>(number->value.integer))
        symbols.diagnostics.warn(value.range, "this number does not fit in an int", "use a long");
      check(equal(ir::convert(Scalar::Long, ir::convert(Scalar::Int, number)), number),
            "{} does not fit in an int; use a long", number, location(value.range));
    }
    return {type, {ir::convert(scalar_of(type->leaves[0]), number)}, value.range};
  }
  if (value.type->name == type->name) return value;
  std::string hint;
  if (value.type->is_scalar() && (type->is_number() || type->kind == TypeKind::Vector)) {
    hint = fmt::format("convert it with {}(...)", type->name);
  } else if (value.type->is_number() && type->kind == TypeKind::Bool) {
    hint = "compare it, as in 'x != 0'";
  } else if (value.is(TypeKind::Reference) && type->kind == TypeKind::Bool) {
    hint = "write 'alive(x)', or 'x != none'";
  } else if (value.type->is_integer() && type->kind == TypeKind::Reference) {
    hint = fmt::format("write 'ref({}, id)', or 'none'", type->name.substr(4));
  }
  fail(value.range, fmt::format("expected {}, found {}", type->name, value.type->name), hint);
}

Expr FunctionLowering::fresh_leaf(const std::string& name, const ir::Leaf& leaf,
                                  const Expr& initial) {
  if (initial && !leaf.is_array) {
    Expr variable = declare(leaf_name(name, leaf), initial);
    if (is_stored(initial)) copies_of_stored_.insert(variable->index);
    return variable;
  }
  Expr storage = declare({leaf_name(name, leaf), scalar_of(leaf), leaf.is_array ? leaf.length : 0});
  if (initial) copy(storage, initial, leaf.length);
  return storage;
}

Value FunctionLowering::fresh(const std::string& name, const TypePtr& type) {
  return fresh(name, Value{type, std::vector<Expr>(type->leaves.size())});
}

Value FunctionLowering::fresh(const std::string& name, const Value& value) {
  Value result{value.type, {}, value.range, ""};
  for (size_t i = 0; i < value.leaves.size(); ++i) {
    result.leaves.push_back(fresh_leaf(name, value.type->leaves[i], value.leaves[i]));
    mutable_.insert(result.leaves.back()->index);
  }
  return result;
}

Value FunctionLowering::unset(const std::string& name, const TypePtr& type) {
  Value value = fresh(name, type);
  for (size_t i = 0; i < value.leaves.size(); ++i) {
    const ir::Leaf& leaf = type->leaves[i];
    if (!leaf.is_identity) continue;
    const Expr nobody = ir::literal(leaf.scalar, {-1});
    if (leaf.is_array) {
      count("i", ir::integer(0), ir::integer(leaf.length), [&](const Iteration& each) {
        assign(ir::advance(value.leaves[i], each.variable), nobody);
      });
    } else {
      assign(value.leaves[i], nobody);
    }
  }
  return value;
}

// True if the value comes from somewhere that the model writes to, and not from the engine.
bool FunctionLowering::is_stored(const Expr& expr) const {
  if (expr->op == Op::Variable)
    return mutable_.contains(expr->index) || copies_of_stored_.contains(expr->index);
  return (ir::is_storage(expr->op) && expr->op != Op::Network) || expr->op == Op::Event ||
         expr->op == Op::Constant || is_literal(expr, -1);
}

bool FunctionLowering::may_be_unset(const Value& place) const {
  return !on_device() || is_stored(place.leaves.end()[-kPlaceLeaves]);
}

bool FunctionLowering::may_change(const Expr& expr, bool globals_only) const {
  bool found = false;
  ir::walk(expr, [&](const ir::Node& node) {
    if (node.op == Op::Global) {
      found = found || (!on_device() && !symbols.program.globals[node.index].is_constant);
    } else if (node.op == Op::Variable || node.op == Op::Element) {
      found = found || (!globals_only && mutable_.contains(node.index));
    }
  });
  return found;
}

Value FunctionLowering::frozen(const std::string& name, Value value) {
  value.whole = nullptr;
  for (size_t i = 0; i < value.leaves.size(); ++i) {
    Expr& leaf = value.leaves[i];
    const bool is_cheap = leaf->size == 1 || leaf->is_invariant ||
                          (ir::is_storage(leaf->op) && !value.type->is_scalar());
    if (may_change(leaf) || !is_cheap) leaf = fresh_leaf(name, value.type->leaves[i], leaf);
  }
  return value;
}

// The hidden leaves of `out` and of an element of the environment hold its identity, so an
// assignment leaves them as they are.
bool FunctionLowering::is_assignable(const Expr& target) const {
  if (target->op == Op::Global) return !symbols.program.globals[target->index].is_constant;
  return (target->op == Op::Variable || target->op == Op::Element) &&
         mutable_.contains(target->index);
}

void FunctionLowering::store(const Value& target, Value source) {
  // Leaves are assigned in turn, so one that reads an earlier target must be read first.
  for (size_t i = 1; i < source.leaves.size(); ++i) {
    bool overlaps = false;
    ir::walk(source.leaves[i], [&](const ir::Node& node) {
      for (size_t j = 0; j < i && ir::is_storage(node.op); ++j) {
        overlaps =
            overlaps || (same_storage(node, *target.leaves[j]) && is_assignable(target.leaves[j]));
      }
    });
    if (overlaps) source.leaves[i] = fresh_leaf("t", source.type->leaves[i], source.leaves[i]);
  }
  for (size_t i = 0; i < source.leaves.size(); ++i) {
    if (!is_assignable(target.leaves[i])) continue;
    copy(target.leaves[i], source.leaves[i], target.type->leaves[i].length);
    note_write(target.leaves[i], source.leaves[i], target.range);
  }
}

// `out.pos = in.pos` does not count as a write.
void FunctionLowering::note_write(const Expr& target, const Expr& source, SourceRange range) {
  for (int column = 0; column < std::ssize(stepped.out.leaves); ++column) {
    if (!same_storage(*target, *stepped.out.leaves[column])) continue;
    if (ir::same(target, stepped.out.leaves[column]) &&
        ir::same(source, stepped.self.leaves[column])) {
      return;
    }
    stepped.written.insert(column);
    const int position = program().populations[stepped.step->population].position;
    if (position >= 0 && column >= position && column < position + program().space.dimensions) {
      assign(stepped.moved_at, location(range));
    }
  }
}

void FunctionLowering::bind(const ast::Name& name, const Value& value, bool borrowed) {
  if (call().function != nullptr && call().function->assigned.contains(name.text)) {
    return define(name, fresh(name.text, value));
  }
  const auto lends = [&](const Expr& leaf) {
    return ir::is_storage(leaf->op) && !may_change(leaf, true);
  };
  const bool as_is =
      borrowed && !value.type->is_scalar() && std::ranges::all_of(value.leaves, lends);
  define(name, as_is ? value : frozen(name.text, value));
}

void FunctionLowering::define(const ast::Name& name, Value value) {
  if (!call().scopes.back().emplace(name.text, std::move(value)).second) {
    fail(name.range, fmt::format("'{}' is already declared in this block", name.text));
  }
}

const Value* FunctionLowering::find(const std::string& name) const {
  const auto& scopes = calls.back().scopes;
  for (auto scope = scopes.rbegin(); scope != scopes.rend(); ++scope) {
    if (const auto found = scope->find(name); found != scope->end()) return &found->second;
  }
  return nullptr;
}

std::vector<std::string> FunctionLowering::visible_names() const {
  std::vector<std::string> names = symbols.variable_names();
  for (const auto& scope : calls.back().scopes) {
    for (const auto& entry : scope) names.push_back(entry.first);
  }
  names.insert(names.end(), {"PI", "timestep", "environment"});
  return names;
}

Nesting::Nesting(FunctionLowering& lowering, SourceRange range) : lowering_(lowering) {
  if (lowering.depth >= kDeepestNesting)
    lowering.fail(range, "calls and expressions nest too deeply");
  if (lowering.statements() > kMostStatements) {
    throw Error(ExitCode::BadInput,
                lowering.program().source.annotate(
                    range, "error", "the code is too large once its calls are inlined"));
  }
  ++lowering.depth;
}

}  // namespace absim::frontend
