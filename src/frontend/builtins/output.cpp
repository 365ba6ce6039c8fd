// What a model tells the outside: logs, series, records, saved state, and that it is done.
#include <fmt/format.h>

#include <algorithm>

#include "frontend/builtins/builtins.h"
#include "frontend/lower/expressions.h"
#include "frontend/lower/references.h"
#include "frontend/lower/steps.h"

namespace absim::frontend {
namespace {

using Kind = ir::Stmt::Kind;

bool is_alike(const ir::ColumnSpec& a, const ir::ColumnSpec& b) {
  return a.type == b.type && a.width == b.width;
}
bool is_alike(const ir::RecordStream& a, const ir::RecordStream& b) { return a.type == b.type; }

/// The numbers of a scalar, a vector, or an array of them. Nothing for any other value.
std::vector<Expr> numbers_in(FunctionLowering& lowering, const Value& value) {
  constexpr int64_t kMostNumbers = 1 << 16;
  if (value.type->is_scalar() || value.is(TypeKind::Vector)) return value.leaves;
  std::vector<Expr> numbers;
  if (value.type->size() > kMostNumbers)
    lowering.fail(value.range, fmt::format("this has more than {} numbers", kMostNumbers));
  for (int i = 0; value.is(TypeKind::Array) && i < value.type->length; ++i)
    std::ranges::copy(numbers_in(lowering, element_of(lowering, value, ir::integer(i))),
                      std::back_inserter(numbers));
  return numbers;
}

/// The position of `item` in a list of things that become datasets, by its name.
template <typename Item>
int named_output(Call& call, std::vector<Item>& items, const Item& item) {
  const SourceRange range = call.expr.operands[0].range;
  if (item.name.find('/') != std::string::npos || item.name == ".") {
    call.lowering.fail(range, "this name is for a dataset, so it cannot be '.' or contain '/'");
  }
  const auto index = std::ranges::find(items, item.name, &Item::name) - items.begin();
  if (index == std::ssize(items)) items.push_back(item);
  if (!is_alike(items[index], item)) {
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
  std::vector<Expr> logged = numbers_in(call.lowering, value);
  if (logged.empty())
    call.lowering.fail(
        value.range, fmt::format("a series holds bools, numbers, vectors or arrays of them, not {}",
                                 value.type->name));
  for (Expr& number : logged)
    number = number->type == Scalar::Int ? ir::convert(Scalar::Long, number) : number;
  const int series = named_output(call, call.lowering.program().series,
                                  {call.text(0), logged[0]->type, static_cast<int>(logged.size())});
  call.lowering.add({.kind = Kind::LogSeries, .index = series, .args = std::move(logged)});
  return {};
}

/// Collects the text and the numbers of a line to print.
class Line {
 public:
  explicit Line(FunctionLowering& lowering) : lowering_(lowering) {}

  ir::PrintedLine form;
  std::vector<Expr> numbers;

  void add(const Value& value) {
    if (value.whole) return add(scalar_value(value.whole));
    if (value.is(TypeKind::Reference)) return add(scalar_value(referred_id(value)));
    if (value.population() >= 0) return add_agent_or_place(value);
    if (value.type->is_scalar()) {
      form.text += '\n';
      form.numbers.push_back({value.scalar()->type, value.type->leaves[0].enumerators});
      return numbers.push_back(value.scalar());
    }
    if (value.is(TypeKind::Void) || value.type->size() > kMostNumbers)
      lowering_.fail(value.range, fmt::format("cannot print {}", value.type->name));
    form.text += value.is(TypeKind::Array) ? '[' : '(';
    const int count = value.is(TypeKind::Array) ? value.type->length
                                                : static_cast<int>(value.type->members.size());
    for (int i = 0; i < count; ++i) {
      if (i > 0) form.text += ", ";
      add(value.is(TypeKind::Array) ? element_of(lowering_, value, ir::integer(i))
                                    : value.member(value.type->members[i]));
    }
    form.text += value.is(TypeKind::Array) ? ']' : ')';
  }

 private:
  static constexpr int64_t kMostNumbers = 256;

  /// The members that would make the line too long are shown as "..".
  void add_agent_or_place(const Value& value) {
    constexpr int64_t kMostOfAgent = 64;
    form.text += value.type->name + " { id: ";
    add(scalar_value(id_of(lowering_, value)));
    int64_t shown = 0;
    for (const ir::Type::Member& member : value.type->members) {
      form.text += ", " + member.name + ": ";
      if (shown + member.type->size() > kMostOfAgent) {
        form.text += "..";
      } else {
        shown += member.type->size();
        add(value.member(member));
      }
    }
    form.text += " }";
  }

  FunctionLowering& lowering_;
};

Value print(Call& call) {
  FunctionLowering& lowering = call.lowering;
  call.require({Context::Setup, Context::Finish, Context::Sequential, Context::Step},
               "main, a step function or a handler of messages");
  Line line(lowering);
  for (size_t i = 0; i < call.size(); ++i) {
    const ast::Expr& argument = call.expr.operands[i];
    if (i > 0) line.form.text += ' ';
    if (argument.kind == ast::Expr::Kind::String) {
      line.form.text += argument.name.text;
    } else {
      line.add(call.value(i));
    }
  }
  std::vector<ir::PrintedLine>& forms = lowering.program().printed_lines;
  const auto form = static_cast<int>(std::ranges::find(forms, line.form) - forms.begin());
  if (form == std::ssize(forms)) forms.push_back(line.form);
  if (!lowering.on_device()) {
    lowering.add({.kind = Kind::Print, .index = form, .args = line.numbers});
    return {};
  }
  auto type = std::make_shared<ir::Type>();
  for (const Expr& number : line.numbers) type->leaves.push_back({"value", number->type});
  append_to_outbox(lowering, {.printed = form}, {type, line.numbers});
  return {};
}

Value assertion(Call& call) {
  call.expect(1, 3, "condition[, \"message\"[, number]]");
  FunctionLowering& lowering = call.lowering;
  const Expr holds = lowering.converted(call.value(0), ir::bool_type()).scalar();
  std::string message = call.size() == 1 ? "this assertion has failed" : "";
  for (const char letter : call.size() == 1 ? "" : call.text(1))
    message.append(letter == '{' || letter == '}' ? 2 : 1, letter);
  if (call.size() == 3 && !call.value(2).type->is_scalar())
    lowering.fail(call.value(2).range, "expected a number to show with the message");
  lowering.check(holds, message + (call.size() == 3 ? " {}" : ""),
                 call.size() == 3 ? call.value(2).scalar() : ir::integer(0),
                 lowering.location(call.expr.range));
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
  table["print"] = print;
  table["assert"] = assertion;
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
