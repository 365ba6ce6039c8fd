#include "frontend/lower/claims.h"

#include <algorithm>

#include "frontend/lower/messages.h"
#include "frontend/lower/references.h"
#include "frontend/lower/shared_search.h"
#include "frontend/lower/steps.h"

namespace absim::frontend {
namespace {

using ir::integer;
using ir::Mail;
using Kind = ir::Stmt::Kind;

const Expr kEmpty = ir::literal(Scalar::Long);
const Expr kNotAsked = ir::literal(Scalar::Long, {-1});

int won_column(Symbols& symbols, int population) {
  return symbols.column(population, {"_won", Scalar::Int});
}

// In pairing, each proposal is an edge with a priority. Everybody chooses the best edge that they
// are an end of, and two who have chosen each other are a pair (Preis, 1999).
int choice_column(Symbols& symbols, int population) {
  return symbols.column(population, {"_choice", Scalar::Long});
}
int bid_column(Symbols& symbols, int population) {
  return symbols.column(population, {"_bid", symbols.program.real});
}

void note_claim(FunctionLowering& lowering, Claim asked, const Value& target) {
  if (lowering.stepped.step->inbox >= 0)
    lowering.fail(asked.range, "a handler cannot claim or pair", "do that in a step function");
  if (lowering.stepped.claim)
    lowering.fail(asked.range, "a step function claims or pairs in only one place",
                  "for a second try, list it in 'repeat(2) { ... }'");
  asked.priority = lowering.share(asked.priority);
  lowering.check(equal(asked.priority, asked.priority), "the priority is {}", asked.priority,
                 lowering.location(asked.range));
  const auto keep = [&](const char* name, const Expr& value, const Expr& at_first) {
    Expr variable = lowering.variable({name, value->type});
    ir::Block& outermost = lowering.function().body;
    outermost.insert(outermost.begin(),
                     {.kind = Kind::Declare, .variable = variable->index, .args = {at_first}});
    lowering.assign(variable, value);
    return variable;
  };
  asked.population = target.population();
  asked.room = keep("room", asked.room, integer(0));
  asked.priority = keep("priority", asked.priority, lowering.number(0));
  asked.target = keep("claimed", target.scalar(), kNotAsked);
  lowering.stepped.claim = asked;
}

/// Drops all that follows the claim. False if it is not in this block.
bool cut_after(ir::Block& block, const Claim& claim, Diagnostics& diagnostics) {
  for (auto stmt = block.begin(); stmt != block.end(); ++stmt) {
    const bool is_inside =
        cut_after(stmt->body, claim, diagnostics) || cut_after(stmt->otherwise, claim, diagnostics);
    if (is_inside && stmt->is_loop())
      diagnostics.fail(claim.range, "a claim cannot stand in a loop",
                       "choose the target in the loop, or with 'one_of', and claim it afterwards");
    if (!is_inside && !(stmt->kind == Kind::Assign && ir::same(stmt->args[0], claim.target)))
      continue;
    block.erase(stmt + 1, block.end());
    return true;
  }
  return false;
}

void drop_effects(ir::Block& block) {
  std::erase_if(block, [](const ir::Stmt& stmt) {
    return stmt.kind == Kind::Append || stmt.kind == Kind::Remove ||
           (stmt.kind == Kind::Assign && stmt.args[0]->op == Op::Result);
  });
  for (ir::Stmt& stmt : block) {
    drop_effects(stmt.body);
    drop_effects(stmt.otherwise);
  }
}

void send_claim(FunctionLowering& lowering, const Claim& claim) {
  Symbols& symbols = lowering.symbols;
  const int claimants = lowering.stepped.step->population;
  const int won = won_column(symbols, claimants);
  const int answers = outbox_of_fold(symbols, claimants, won, Mail::Fold::Raise);
  const Mail mail{"claims of " + symbols.program.populations[claimants].name(), claim.population,
                  Mail::Order::ByPriority};
  const int outbox = outbox_of_mail(
      symbols, mail, {.leaves = {{"room", Scalar::Int}}}, [&](FunctionLowering& target) {
        const Expr winners = target.declare("winners", integer(0));
        each_message(target, [&](const std::vector<Expr>& message, Activation::Loop /*labels*/) {
          target.when(less(winners, message.back()), [&] {
            target.assign(winners, winners + integer(1));
            post(target, answers, message[Mail::kSender], {integer(1)});
          });
        });
      });
  lowering.when(less(kEmpty, claim.target), [&] {
    post(lowering, outbox, claim.target + kNotAsked, {claim.priority, claim.room});
  });
  set_column(lowering, won, integer(0));
}

void take_best_proposal(FunctionLowering& lowering) {
  const int population = lowering.stepped.step->population;
  const int column = choice_column(lowering.symbols, population);
  const Expr bid = column_of(lowering, bid_column(lowering.symbols, population));
  const Expr choice = lowering.declare("choice", column_of(lowering, column));
  each_message(lowering, [&](const std::vector<Expr>& message, Activation::Loop labels) {
    const Expr& priority = message[Mail::kPriority];
    const Expr is_better = less(bid, priority) |
                           (equal(bid, priority) &
                            less(message[Mail::kSender], id_of(lowering, lowering.stepped.self)));
    lowering.when(equal(choice, kEmpty) | (less(kEmpty, choice) & is_better), [&] {
      lowering.assign(choice, reference_to(lowering, population, message[Mail::kSender]).scalar());
    });
    lowering.leave(labels.exit);
  });
  set_column(lowering, column, choice);
}

void send_proposal(FunctionLowering& lowering, const Claim& claim) {
  Symbols& symbols = lowering.symbols;
  const int outbox = outbox_of_mail(
      symbols, {"proposals", claim.population, Mail::Order::ByPriority}, {}, take_best_proposal);
  lowering.when(less(kEmpty, claim.target),
                [&] { post(lowering, outbox, claim.target + kNotAsked, {claim.priority}); });
  set_column(lowering, choice_column(symbols, claim.population), claim.target);
  set_column(lowering, bid_column(symbols, claim.population), claim.priority);
}

}  // namespace

Expr claim(FunctionLowering& lowering, const Value& target, const Expr& room, const Expr& priority,
           SourceRange range) {
  if (!lowering.on_device()) return ir::boolean(false);
  note_claim(lowering, {.range = range, .room = room, .priority = priority}, target);
  return ~equal(
      column_of(lowering, won_column(lowering.symbols, lowering.stepped.step->population)),
      integer(0));
}

Value pair_with(FunctionLowering& lowering, const Value& target, const Expr& priority,
                SourceRange range) {
  if (!lowering.on_device()) return target;
  const Value self = reference_to(lowering, lowering.stepped.self);
  Value other = lowering.frozen("proposed", lowering.converted(target, self.type));
  other.leaves[0] = select(equal(other.scalar(), self.scalar()), kEmpty, other.scalar());
  note_claim(lowering,
             {.range = range, .is_pairing = true, .room = integer(1), .priority = priority}, other);

  const int population = self.population();
  const int column = choice_column(lowering.symbols, population);
  const Value chosen{self.type, {column_of(lowering, column)}};
  Value partner = lowering.fresh("partner", self.type);
  lowering.when(less(kEmpty, chosen.scalar()), [&] {
    const Expr row = lowering.variable({"distant_row", Scalar::Int});
    lowering.add({.kind = Kind::Fetch,
                  .variable = row->index,
                  .index = population,
                  .args = {referred_id(chosen)}});
    const Expr theirs = ir::make({.op = Op::Distant,
                                  .type = Scalar::Long,
                                  .index = population,
                                  .column = column,
                                  .operands = {row, integer(0)}});
    lowering.when(at_most(integer(0), row), [&] {
      lowering.when(equal(theirs, self.scalar()), [&] { lowering.store(partner, chosen); });
    });
  });
  return partner;
}

std::optional<int> step_before_claim(Symbols& symbols, int step, const Claim& claim) {
  ir::Step asking = symbols.program.steps[step];
  // A claim in a branch that is never taken has left no code.
  if (!cut_after(asking.code.body, claim, symbols.diagnostics)) return std::nullopt;
  const std::map<int, Expr> found = share_searches(symbols, asking, symbols.program.steps[step]);
  drop_effects(asking.code.body);
  asking.code.name += claim.is_pairing ? ": propose" : ": claim";
  asking.is_internal = true;
  const int first_run =
      build_step(symbols, std::move(asking), Context::Step, [&](FunctionLowering& lowering) {
        for (const auto& [column, value] : found) set_column(lowering, column, value);
        claim.is_pairing ? send_proposal(lowering, claim) : send_claim(lowering, claim);
      });
  ir::Step& answered = symbols.program.steps[step];
  answered.first_run = first_run;
  for (const auto& entry : found) answered.found_columns.insert(entry.first);
  return first_run;
}

}  // namespace absim::frontend
