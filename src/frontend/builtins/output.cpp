// What a model tells the outside: logs, series, records, saved state, and that it is done.
#include <fmt/core.h>

#include <algorithm>

#include "frontend/builtins/builtins.h"
#include "frontend/lower/steps.h"

namespace absim::frontend {
namespace {

using Kind = ir::Stmt::Kind;

/// The position of `item` in a list of things that become datasets, by its name.
template <typename Item>
int named_output(Call& call, std::vector<Item>& items, const Item& item) {
  const SourceRange range = call.expr.operands[0].range;
  if (item.name.find('/') != std::string::npos || item.name == ".") {
    call.lowering.fail(range, "this name is for a dataset, so it cannot be '.' or contain '/'");
  }
  const auto index = std::ranges::find(items, item.name, &Item::name) - items.begin();
  if (index == std::ssize(items)) items.push_back(item);
  if (items[index].type != item.type) {
    call.lowering.fail(range, fmt::format("'{}' has values of another type elsewhere", item.name));
  }
  return static_cast<int>(index);
}

Value log_csv(Call& call) {
  call.require({Context::Sequential}, "a sequential step");
  call.expect(1, SIZE_MAX, "value, ...");
  ir::Stmt stmt{.kind = Kind::LogCsv};
  for (const Value& value : call.values()) {
    if (!value.type->is_scalar() && !value.is(TypeKind::Vector)) {
      call.lowering.fail(value.range, fmt::format("cannot log {}", value.type->name));
    }
    stmt.args.insert(stmt.args.end(), value.leaves.begin(), value.leaves.end());
  }
  call.lowering.add(std::move(stmt));
  return {};
}

Value log_series(Call& call) {
  call.require({Context::Sequential}, "a sequential step");
  call.expect(2, 2, "\"name\", value");
  const Value& value = call.value(1);
  if (!value.type->is_scalar()) {
    call.lowering.fail(value.range,
                       fmt::format("a series holds bools or numbers, not {}", value.type->name));
  }
  const Expr logged =
      value.is(TypeKind::Int) ? ir::convert(Scalar::Long, value.scalar()) : value.scalar();
  const int series =
      named_output(call, call.lowering.program().series, {call.text(0), logged->type});
  call.lowering.add({.kind = Kind::LogSeries, .index = series, .args = {logged}});
  return {};
}

Value emit(Call& call) {
  call.require({Context::Step, Context::Handler}, "a step function or a handler");
  call.expect(2, 2, "\"name\", record");
  const Value& value = call.value(1);
  if (!value.type->is_record()) {
    call.lowering.fail(value.range,
                       fmt::format("expected a struct or an agent, found {}", value.type->name));
  }
  const int record =
      named_output(call, call.lowering.program().records, {call.text(0), value.type});
  if (call.lowering.on_device()) append_to_outbox(call.lowering, {.record = record}, value);
  return {};
}

}  // namespace

void add_output(Builtins& table) {
  table["log_csv"] = log_csv;
  table["log_series"] = log_series;
  table["emit"] = emit;
  table["save"] = [](Call& call) {
    call.require({Context::Finish}, "main, after 'simulate'");
    call.expect(1, 1, "\"file\"");
    call.lowering.add({.kind = Kind::Save, .text = call.text(0)});
    return Value{};
  };
  table["stop"] = [](Call& call) {
    call.require({Context::Sequential}, "a sequential step");
    call.expect(0, 0, "");
    call.lowering.add({.kind = Kind::Stop});
    return Value{};
  };
  table["getLastExecTime"] = [](Call& call) {
    call.require({Context::Sequential}, "a sequential step");
    call.expect(0, 0, "");
    const Expr seconds = call.lowering.variable({"seconds", call.lowering.real});
    call.lowering.add({.kind = Kind::ExecTime, .variable = seconds->index});
    return scalar_value(seconds);
  };
}

}  // namespace absim::frontend
