#include "frontend/lower/messages.h"

#include <fmt/format.h>

#include <algorithm>

#include "frontend/lower/calls.h"
#include "frontend/lower/geometry.h"
#include "frontend/lower/steps.h"

namespace absim::frontend {
namespace {

using ir::integer;
using ir::Mail;

Expr inbox(const FunctionLowering& lowering, int column, Scalar type, const Expr& message) {
  return ir::make({.op = Op::Inbox,
                   .type = type,
                   .index = lowering.stepped.step->inbox,
                   .column = column,
                   .operands = {message, integer(0)}});
}

Expr folded(Mail::Fold fold, const Expr& own, const Expr& sent) {
  if (fold == Mail::Fold::Add) return own + sent;
  return select(fold == Mail::Fold::Lower ? less(sent, own) : less(own, sent), sent, own);
}

}  // namespace

int outbox_of_mail(Symbols& symbols, const Mail& mail, const ir::Type& members,
                   const std::function<void(FunctionLowering&)>& handle) {
  ir::Program& program = symbols.program;
  const auto is_same = [&](const ir::Outbox& outbox) {
    return outbox.mail && outbox.mail->name == mail.name &&
           outbox.mail->receiver == mail.receiver && outbox.mail->is_declared == mail.is_declared;
  };
  const auto index =
      static_cast<int>(std::ranges::find_if(program.outboxes, is_same) - program.outboxes.begin());
  if (index < std::ssize(program.outboxes)) return index;

  ir::Outbox outbox{.columns = {{"_receiver", Scalar::Long},
                                {"_sender", Scalar::Long},
                                {"_serial", Scalar::Int},
                                {"_priority", program.real}},
                    .mail = mail};
  outbox.columns.resize(mail.first_member());
  for (const ir::Leaf& leaf : members.leaves)
    outbox.columns.push_back(
        {leaf.path, is_real(leaf.scalar) ? program.real : leaf.scalar, leaf.length});
  outbox.mail.value().step = static_cast<int>(program.steps.size());
  program.outboxes.push_back(std::move(outbox));
  build_step(
      symbols,
      {.code = {mail.name}, .population = mail.receiver, .is_internal = true, .inbox = index},
      Context::Step, handle);
  return index;
}

void post(FunctionLowering& lowering, int outbox, const Expr& receiver,
          const std::vector<Expr>& values) {
  const bool is_ordered =
      lowering.program().outboxes[outbox].mail.value().order != Mail::Order::None;
  const Expr& serial = lowering.stepped.appended;
  std::vector<Expr> row = {receiver};
  if (is_ordered) row.insert(row.end(), {id_of(lowering, lowering.stepped.self), serial});
  row.insert(row.end(), values.begin(), values.end());
  lowering.add({.kind = ir::Stmt::Kind::Append, .index = outbox, .args = std::move(row)});
  if (is_ordered) lowering.assign(serial, serial + integer(1));
}

void each_message(FunctionLowering& lowering,
                  const std::function<void(const std::vector<Expr>&, Activation::Loop)>& body) {
  const Expr row = ir::builtin(Op::Row);
  const auto start = [&](const Expr& of) {
    return inbox(lowering, Mail::kStarts, Scalar::Int, of);
  };
  lowering.count(
      "turn", start(row), start(row + integer(1)), [&](const ir::Builder::Iteration& turn) {
        const Expr message =
            lowering.let("message", inbox(lowering, Mail::kSequence, Scalar::Int, turn.variable));
        std::vector<Expr> columns;
        for (const ir::ColumnSpec& column :
             lowering.program().outboxes[lowering.stepped.step->inbox].columns)
          columns.push_back(
              inbox(lowering, static_cast<int>(columns.size()), column.type, message));
        body(columns, {turn.exit, turn.next});
      });
}

int outbox_of_fold(Symbols& symbols, int population, int column, Mail::Fold fold) {
  const ir::ColumnSpec spec = symbols.program.populations[population].columns[column];
  const char* verb =
      fold == Mail::Fold::Add ? "add_to" : (fold == Mail::Fold::Lower ? "lower_to" : "raise_to");
  // Only floats depend on the order.
  Mail mail{fmt::format("{} {}", verb, spec.name), population,
            is_real(spec.type) ? Mail::Order::BySender : Mail::Order::None};
  if (spec.type == Scalar::Int && spec.width == 1) {
    mail.fold = fold;
    mail.column = column;
  }
  ir::Type members{.leaves = {{"value", spec.type}}};
  if (spec.width > 1) members.leaves.push_back({"index", Scalar::Int});
  return outbox_of_mail(symbols, mail, members, [&](FunctionLowering& lowering) {
    const Expr values = lowering.declare({spec.name, spec.type, spec.width > 1 ? spec.width : 0});
    lowering.copy(values, column_of(lowering, column), spec.width);
    each_message(lowering, [&](const std::vector<Expr>& message, Activation::Loop /*labels*/) {
      const Expr value = spec.width > 1 ? advance(values, message.back()) : values;
      lowering.assign(value, folded(fold, value, message[mail.first_member()]));
    });
    set_column(lowering, column, values);
  });
}

int outbox_of_removal(Symbols& symbols, int population) {
  return outbox_of_mail(
      symbols, {"remove", population, Mail::Order::None}, {}, [](FunctionLowering& lowering) {
        each_message(lowering,
                     [&](const std::vector<Expr>& /*message*/, Activation::Loop /*labels*/) {
                       lowering.add({.kind = ir::Stmt::Kind::Remove});
                     });
      });
}

bool is_message(const Symbols& symbols, const std::string& type) {
  return std::ranges::any_of(symbols.syntax.records, [&](const ast::Record& record) {
    return record.is_message && record.name.text == type;
  });
}

int outbox_of_handler(Symbols& symbols, const ast::Function& handler) {
  const std::vector<TypePtr> types = parameter_types(symbols, handler);
  if (types[0]->population < 0)
    symbols.diagnostics.fail(
        handler.parameters[0].type.range,
        fmt::format("expected an agent or place type, found {}", types[0]->name));
  const Mail mail{.name = types[1]->name, .receiver = types[0]->population, .is_declared = true};
  return outbox_of_mail(symbols, mail, *types[1], [&](FunctionLowering& lowering) {
    lowering.function().name = handler.name.text;
    lowering.stepped.step->is_internal = false;
    step_in_turns(lowering, handler, [&](const Turn& turn) {
      each_message(lowering, [&](const std::vector<Expr>& message, Activation::Loop /*labels*/) {
        turn(Value{types[1], {message.begin() + mail.first_member(), message.end()}});
      });
    });
  });
}

int outbox_of_message(FunctionLowering& lowering, int population, const Value& message) {
  Symbols& symbols = lowering.symbols;
  const std::string& type = message.type->name;
  if (!is_message(symbols, type))
    lowering.fail(
        message.range, fmt::format("expected a message, found {}", type),
        "declare one as 'message Name { ... }'; an event is sent as 'send(place, delay, event)'");
  const std::string receiver = symbols.program.populations[population].name();
  const ast::Function* found = nullptr;
  for (const ast::Function& function : symbols.syntax.functions) {
    if (function.kind != ast::Function::Kind::Handler ||
        function.parameters[0].type.text != receiver || function.parameters[1].type.text != type)
      continue;
    if (found != nullptr)
      lowering.fail(function.name.range,
                    fmt::format("{} already has a handler for a {}", receiver, type));
    found = &function;
  }
  if (found == nullptr)
    lowering.fail(message.range, fmt::format("no handler of {} takes a {}", receiver, type),
                  fmt::format("add 'handler f({} in -> out, {} m) {{ }}'", receiver, type));
  return lowering.on_device() ? outbox_of_handler(symbols, *found) : -1;
}

}  // namespace absim::frontend
