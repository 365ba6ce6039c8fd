#include "frontend/lower/calls.h"

#include <fmt/format.h>

#include <algorithm>

#include "frontend/lower/expressions.h"
#include "frontend/lower/library.h"
#include "frontend/lower/references.h"
#include "frontend/lower/statements.h"
#include "support/strings.h"

namespace absim::frontend {
namespace {

using StmtKind = ast::Stmt::Kind;

int returns_in(const std::vector<ast::Stmt>& block) {
  int count = 0;
  for (const ast::Stmt& stmt : block) {
    count += (stmt.kind == StmtKind::Return ? 1 : 0) + returns_in(stmt.body);
  }
  return count;
}

bool always_returns(const ast::Stmt& stmt) {
  if (stmt.kind == StmtKind::Block) return std::ranges::any_of(stmt.body, always_returns);
  if (stmt.kind != StmtKind::If) return stmt.kind == StmtKind::Return;
  return stmt.body.size() == 2 && std::ranges::all_of(stmt.body, always_returns);
}

Value function_body(FunctionLowering& lowering, const ast::Function& function) {
  const TypePtr type = lowering.symbols.type(function.result);
  const int returns = returns_in(function.body);
  const bool has_value = type->kind != TypeKind::Void;
  if (has_value && returns == 0) {
    lowering.fail(function.name.range,
                  fmt::format("'{}' never returns its {}", function.name.text, type->name));
  }
  // With one return at the very end, its value needs no variable, and can still be folded.
  const bool is_straight = has_value && returns == 1 &&
                           function.body.back().kind == StmtKind::Return &&
                           !function.body.back().exprs.empty();
  if (is_straight) {
    lower_statements(lowering, std::span(function.body).first(function.body.size() - 1));
    return lower_as(lowering, function.body.back().exprs[0], type);
  }
  Value result = lowering.fresh(function.name.text, type);
  lowering.scope([&](int label) {
    lowering.call().result = result;
    lowering.call().label = label;
    lower_statements(lowering, function.body);
    if (!has_value || std::ranges::any_of(function.body, always_returns)) return;
    lowering.check(ir::boolean(false),
                   fmt::format("'{}' ended without returning a value", function.name.text),
                   ir::integer(0), lowering.location(function.name.range));
  });
  return result;
}

Value recursive_call(FunctionLowering& lowering, const ast::Expr& expr,
                     const ast::Function& function, const std::vector<Value>& arguments) {
  if (lowering.on_device()) {
    lowering.fail(expr.range,
                  fmt::format("'{}' is recursive, so '{}' cannot use it", function.name.text,
                              lowering.function().name),
                  "devices have no call stack: write a loop");
  }
  Value result = lowering.fresh(function.name.text, lowering.symbols.type(function.result));
  ir::Stmt call{.kind = ir::Stmt::Kind::Call,
                .index = outlined(lowering.symbols, lowering.context, function)};
  for (const Value& value : arguments)
    call.args.insert(call.args.end(), value.leaves.begin(), value.leaves.end());
  call.args.insert(call.args.end(), result.leaves.begin(), result.leaves.end());
  call.text = lowering.program().source.annotate(expr.range, "error", "the recursion is too deep");
  lowering.add(std::move(call));
  return result;
}

/// What it costs to convert the arguments, if they fit at all. One conversion to a float costs
/// more than any number of those between int and long.
std::optional<int> conversion_cost(const std::vector<TypePtr>& types,
                                   const std::vector<Value>& arguments) {
  constexpr int kToFloat = 1 << 12;
  if (types.size() != arguments.size()) return std::nullopt;
  int cost = 0;
  for (size_t i = 0; i < types.size(); ++i) {
    if (types[i]->name == arguments[i].type->name) continue;
    if (is_other_form_of(arguments[i], *types[i])) {
      ++cost;
      continue;
    }
    if (!types[i]->is_number() || !arguments[i].type->is_integer()) return std::nullopt;
    cost += types[i]->kind == TypeKind::Float ? kToFloat : 1;
  }
  return cost;
}

const ast::Function* best_overload(FunctionLowering& lowering, const ast::Expr& expr,
                                   const std::vector<Value>& arguments) {
  std::multimap<int, const ast::Function*> viable;
  for (const ast::Function* function : lowering.symbols.functions(expr.name.text)) {
    if (function->kind != ast::Function::Kind::Plain || expr.name.text == "main") continue;
    const auto cost = conversion_cost(parameter_types(lowering.symbols, *function), arguments);
    if (cost) viable.emplace(*cost, function);
  }
  if (viable.empty()) return nullptr;
  if (viable.count(viable.begin()->first) > 1) {
    lowering.fail(expr.range,
                  fmt::format("several versions of '{}' fit equally well", expr.name.text),
                  "convert an argument with float(...)");
  }
  return viable.begin()->second;
}

std::vector<Value> as_whole_numbers(std::vector<Value> values) {
  for (Value& value : values) {
    if (value.whole) value = scalar_value(value.whole);
  }
  return values;
}

[[noreturn]] void no_such_function(FunctionLowering& lowering, const ast::Expr& expr,
                                   const std::vector<Value>& arguments) {
  const std::string& name = expr.name.text;
  std::vector<std::string> versions;
  for (const ast::Function* function : lowering.symbols.functions(name)) {
    if (name == "main") lowering.fail(expr.name.range, "main cannot be called");
    if (function->kind != ast::Function::Kind::Plain) {
      lowering.fail(
          expr.name.range, fmt::format("the step function '{}' cannot be called", name),
          function->kind == ast::Function::Kind::Handler
              ? "send its event or message"
              : "list it in 'simulate'; main can also call it before that, outside any block");
    }
    versions.push_back(signature(name, parameter_types(lowering.symbols, *function)));
  }
  if (is_query(lowering.symbols, expr) && versions.empty()) {
    lowering.fail(expr.name.range, fmt::format("'{}' can only be used in a 'for' loop", name));
  }
  if (versions.empty()) {
    std::vector<std::string> names = lowering.symbols.function_names();
    for (const auto& entry : lowering.symbols.library.functions) names.push_back(entry.first);
    lowering.fail(expr.name.range, fmt::format("there is no function '{}'", name),
                  suggestion(name, names));
  }
  std::vector<TypePtr> given;
  given.reserve(arguments.size());
  for (const Value& argument : arguments) given.push_back(argument.type);
  lowering.fail(expr.range, "cannot call " + signature(name, given),
                "expected " + join(versions, " or "));
}

}  // namespace

Value lower_call(FunctionLowering& lowering, const ast::Expr& expr) {
  Call call(lowering, expr);
  const auto builtin = lowering.symbols.library.functions.find(expr.name.text);
  const bool is_builtin = builtin != lowering.symbols.library.functions.end();
  // The model's own function comes first, so that a new built-in never changes an old model.
  if (!is_builtin ||
      (!lowering.symbols.functions(expr.name.text).empty() && call.has_only_values())) {
    std::vector<Value> arguments = call.values();
    const ast::Function* function = best_overload(lowering, expr, arguments);
    if (function == nullptr && !is_builtin)
      function = best_overload(lowering, expr, as_whole_numbers(arguments));
    if (function != nullptr) {
      const std::vector<TypePtr> types = parameter_types(lowering.symbols, *function);
      for (size_t i = 0; i < types.size(); ++i)
        arguments[i] = lowering.converted(arguments[i], types[i]);
      const bool recurs = std::ranges::find(lowering.calls, function, &Activation::function) !=
                          lowering.calls.end();
      return recurs ? recursive_call(lowering, expr, *function, arguments)
                    : inline_call(lowering, *function, arguments);
    }
    if (!is_builtin) no_such_function(lowering, expr, arguments);
  }
  return builtin->second(call);
}

Value inline_call(FunctionLowering& lowering, const ast::Function& function,
                  const std::vector<Value>& arguments) {
  lowering.symbols.reached.insert(&function);
  lowering.calls.push_back({.function = &function});
  Value result;
  const bool valid = attempt([&] {
    for (size_t i = 0; i < arguments.size(); ++i)
      lowering.bind(function.parameters[i].name, arguments[i], true);
    const NameScope scope(lowering);
    result = function_body(lowering, function);
  });
  lowering.calls.pop_back();
  if (!valid) throw Abandoned();
  return result;
}

std::vector<TypePtr> parameter_types(Symbols& symbols, const ast::Function& function) {
  std::vector<TypePtr> types;
  for (const ast::Variable& parameter : function.parameters) {
    types.push_back(symbols.declared_type(parameter));
    if (!types.back()) symbols.diagnostics.fail(parameter.name.range, "this array needs a length");
    if (parameter.value)
      symbols.diagnostics.fail(parameter.value->range, "a parameter has no default value");
  }
  return types;
}

std::string signature(const std::string& name, const std::vector<TypePtr>& types) {
  std::vector<std::string> names;
  names.reserve(types.size());
  for (const TypePtr& type : types) names.push_back(type->name);
  return fmt::format("{}({})", name, join(names, ", "));
}

int outlined(Symbols& symbols, Context context, const ast::Function& function) {
  const int index = static_cast<int>(symbols.program.functions.size());
  const auto [entry, is_new] =
      symbols.outlined.try_emplace({&function, static_cast<int>(context)}, index);
  if (!is_new) return entry->second;

  ir::Function& code = symbols.program.functions.emplace_back(ir::Function{function.name.text});
  FunctionLowering lowering(symbols, code, context);
  lowering.is_recursive = true;
  std::vector<Value> arguments;
  for (const TypePtr& type : parameter_types(symbols, function)) {
    lowering.capture(
        [&] { arguments.push_back(lowering.fresh("argument", type)); });  // the call fills them
    for (const Expr& leaf : arguments.back().leaves) code.parameters.push_back(leaf->index);
  }
  for (const Expr& leaf :
       lowering.fresh("result", inline_call(lowering, function, arguments)).leaves) {
    code.results.push_back(leaf->index);
  }
  return index;
}

}  // namespace absim::frontend
