#include "analysis/appends.h"

#include <cmath>

#include "analysis/effects.h"

namespace absim::analysis {
namespace {

MostAppends count_in(const ir::Block& block) {
  MostAppends total;
  for (const ir::Stmt& stmt : block) {
    if (stmt.kind == ir::Stmt::Kind::Append) ++total.for_row;
    const MostAppends body = count_in(stmt.body);
    const MostAppends otherwise = count_in(stmt.otherwise);
    const MostAppends once{std::max(body.for_row, otherwise.for_row),
                           std::max(body.for_message, otherwise.for_message)};
    if (once.for_row + once.for_message == 0) continue;
    if (stmt.kind == ir::Stmt::Kind::For && stmt.args[0]->op == ir::Op::Inbox) {
      total.for_message += once.for_row;
      continue;
    }
    const std::optional<int64_t> turns = stmt.is_loop() ? stmt.literal_turns() : 1;
    if (!turns) return {INFINITY, INFINITY};
    total.for_row += static_cast<double>(*turns) * once.for_row;
    total.for_message += static_cast<double>(*turns) * once.for_message;
  }
  return total;
}

}  // namespace

std::optional<MostAppends> most_appends(const ir::Step& step) {
  const MostAppends most = count_in(step.code.body);
  return std::isfinite(most.for_row + most.for_message) ? std::optional(most) : std::nullopt;
}

bool sends_in_a_cycle(const ir::Program& program, int step) {
  std::set<int> reached;
  for (std::vector<int> senders = {step}; !senders.empty();) {
    const Effects effects = effects_of(program, program.steps[senders.back()]);
    senders.pop_back();
    for (const int outbox : effects.outboxes) {
      const std::optional<ir::Mail>& mail = program.outboxes[outbox].mail;
      if (mail && reached.insert(mail->step).second) senders.push_back(mail->step);
    }
  }
  return reached.contains(step);
}

}  // namespace absim::analysis
