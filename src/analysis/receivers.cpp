#include "analysis/receivers.h"

#include <algorithm>
#include <map>

namespace absim::analysis {
namespace {

using ir::Expr;
using ir::Op;
using Kind = ir::Stmt::Kind;

/// Follows a receiver's id back through the variables of a step, to the rows that it was read from.
class IdTracer {
 public:
  IdTracer(const ir::Program& program, int step, int population)
      : finder(step), program_(program), step_(step), population_(population) {}

  int finder;

  /// Whether `value + offset` is always the id of an agent that a search has found, or else of
  /// none.
  bool is_found(const Expr& value, int64_t offset) {
    const std::vector<Expr>& in = value->operands;
    switch (value->op) {
      case Op::Literal: return value->value.integer < -offset;
      case Op::Add: return is_small(in[1]) && is_found(in[0], offset + in[1]->value.integer);
      case Op::Subtract: return is_small(in[1]) && is_found(in[0], offset - in[1]->value.integer);
      case Op::Select: return is_found(in[1], offset) && is_found(in[2], offset);
      case Op::Variable: return holds_found(value->index, offset);
      case Op::Member:
        return in[0]->op == Op::Row && value->column != ir::Population::kId
                   ? was_found_by_first_run(value->column, offset)
                   : offset == 0 && value->index == population_ &&
                         value->column == ir::Population::kId && is_searched_row(in[0]);
      default: return false;
    }
  }

 private:
  static bool is_small(const Expr& value) { return is_literal(value, 1) || is_literal(value, -1); }
  const ir::Block& body() const { return program_.steps[step_].code.body; }

  bool is_searched_row(const Expr& row) const {
    bool is_searched = false;
    ir::walk_block(body(), [&](const ir::Stmt& stmt) {
      is_searched |= (stmt.kind == Kind::Near || stmt.kind == Kind::On) &&
                     row->op == Op::Variable && stmt.variable == row->index;
    });
    return is_searched;
  }

  bool holds_found(int variable, int64_t offset) {
    const auto [seen, is_new] = offsets_.try_emplace(variable, offset);
    if (!is_new) return seen->second == offset;
    bool holds = true;
    ir::walk_block(body(), [&](const ir::Stmt& stmt) {
      if (stmt.variable == variable)
        holds &= stmt.kind == Kind::Declare &&
                 is_found(stmt.args.empty() ? ir::integer(0) : stmt.args[0], offset);
      if (stmt.kind == Kind::Assign && stmt.args[0]->op == Op::Variable &&
          stmt.args[0]->index == variable)
        holds &= is_found(stmt.args[1], offset);
    });
    return holds;
  }

  bool was_found_by_first_run(int column, int64_t offset) {
    const ir::Step& step = program_.steps[step_];
    if (!step.found_columns.contains(column)) return false;
    finder = step.first_run;
    IdTracer first_run(program_, finder, population_);
    bool holds = true;
    ir::walk_block(first_run.body(), [&](const ir::Stmt& stmt) {
      if (stmt.kind == Kind::Assign && stmt.args[0]->op == Op::Result &&
          stmt.args[0]->column == column)
        holds &= first_run.is_found(stmt.args[1], offset);
    });
    return holds;
  }

  const ir::Program& program_;
  int step_;
  int population_;                  // of the receivers
  std::map<int, int64_t> offsets_;  // by variable, for those that have been or are being traced
};

}  // namespace

Receivers receivers_of(const ir::Program& program, int step, int outbox) {
  const ir::Step& sender = program.steps[step];
  IdTracer tracer(program, step, program.outboxes[outbox].mail.value().receiver);
  // Only the compiler's own handlers, those of claims, can read who has sent a message.
  const bool knows_senders =
      sender.inbox >= 0 &&
      program.outboxes[sender.inbox].mail.value().order != ir::Mail::Order::None;
  bool are_found = true;
  bool are_senders = knows_senders;
  ir::walk_block(sender.code.body, [&](const ir::Stmt& stmt) {
    if (stmt.kind != Kind::Append || stmt.index != outbox) return;
    const Expr& receiver = stmt.args[ir::Mail::kReceiver];
    are_found &= tracer.is_found(receiver, 0);
    are_senders &= receiver->op == Op::Inbox && receiver->column == ir::Mail::kSender;
  });
  if (are_senders) return {Receivers::Kind::Senders};
  return are_found ? Receivers{Receivers::Kind::Found, tracer.finder} : Receivers();
}

}  // namespace absim::analysis
