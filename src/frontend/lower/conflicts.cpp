#include "frontend/lower/conflicts.h"

#include <algorithm>

#include "analysis/effects.h"
#include "frontend/lower/calls.h"
#include "frontend/lower/expressions.h"
#include "frontend/lower/migration.h"
#include "frontend/lower/query.h"
#include "frontend/lower/steps.h"
#include "support/format.h"

namespace absim::frontend {
namespace {

using ir::integer;

bool is_null(const ast::Expr& expr) {
  return expr.kind == ast::Expr::Kind::Variable && expr.name.text == "NULL";
}

class Resolver {
 public:
  Resolver(Symbols& symbols, const ConflictRule& rule)
      : symbols_(symbols), program_(symbols.program), rule_(rule) {
    conflicts_ = {.population = rule.population,
                  .skipped = symbols.column(rule.population, {"_asleep", Scalar::Bool}),
                  .returns = symbols.column(rule.population, {"_returns", Scalar::Bool}),
                  .standing = symbols.column(rule.population, {"_standing", Scalar::Int}),
                  .radius = rule.radius_global};
    // Only what some step function writes can differ from the start of the timestep.
    std::set<int> written;
    for (const ir::Step& step : program_.steps) {
      if (!step.creates && step.population == rule.population)
        written.merge(analysis::effects_of(program_, step).writes);
    }
    for (const int column : written) {
      ir::ColumnSpec spec = population().columns[column];
      if (column >= population().declared && spec.name != kMigratedColumn) continue;
      spec.name = "_start." + spec.name;
      spec.copy_of = column;
      start_[column] = symbols.column(rule.population, spec);
    }
  }

  void add_steps() {
    const auto step = [&](const char* job, void (Resolver::*body)(FunctionLowering&)) {
      return internal_step(symbols_, rule_.function->name.text + job, rule_.population,
                           [&](FunctionLowering& lowering) { (this->*body)(lowering); });
    };
    using Kind = ir::ScheduleNode::Kind;
    ir::Schedule& schedule = program_.schedule;
    schedule.insert(schedule.begin(), {.index = step(": remember", &Resolver::remember)});
    conflicts_.judge = step("", &Resolver::judge);
    conflicts_.roll_back = step(": roll back", &Resolver::roll_back);
    const auto last =
        std::find_if(schedule.rbegin(), schedule.rend(), [](const ir::ScheduleNode& node) {
          return node.contains(
              [](const ir::ScheduleNode& inner) { return inner.kind == Kind::Step; });
        });
    schedule.insert(last.base(), {Kind::Conflicts});
    program_.conflicts = conflicts_;
  }

 private:
  const ir::Population& population() const { return program_.populations[rule_.population]; }

  void remember(FunctionLowering& lowering) {
    for (const auto& [column, start] : start_)
      set_column(lowering, start, column_of(lowering, column));
    set_column(lowering, conflicts_.skipped, ir::boolean(false));
  }

  Expr has_moved(FunctionLowering& lowering, const Value& agent) {
    const Expr& row = agent.scalar()->operands[0];
    Expr moved = ir::boolean(false);
    for (int column = population().position;
         column < population().position + program_.space.dimensions; ++column) {
      if (!start_.contains(column)) continue;
      moved = moved | ~equal(agent.leaves[column], column_of(lowering, start_[column], row));
    }
    return lowering.let("moved", moved);
  }

  /// Keys the draws that follow on the pair, so that both of its agents see the same.
  static void key_draws(FunctionLowering& lowering, const Expr& first, const Expr& second,
                        const Expr& stream) {
    lowering.randomness.id = first;
    lowering.randomness.stream = make(Op::Xor, {stream, ir::convert(Scalar::Int, second)});
    lowering.assign(lowering.randomness.draws, integer(0));
  }

  Expr ask_rule(FunctionLowering& lowering, const Value& a, const Value& b,
                const Expr& stream) const {
    key_draws(lowering, id_of(lowering, a), id_of(lowering, b), stream);
    return lowering.let("verdict", inline_call(lowering, *rule_.function, {a, b}).scalar());
  }

  /// An agent's own draw for this timestep. Rivals are ranked by it, so the best of any group wins.
  static Expr priority_of(FunctionLowering& lowering, const Value& agent, const Expr& stream) {
    return lowering.let("priority",
                        make(Op::UpTo, {id_of(lowering, agent), stream, integer(-1), integer(-1)}));
  }

  // Only an agent that has moved can be rolled back. It is rolled back if it loses, or if its rival
  // has not moved. If neither has moved, the conflict is left standing, and the agent with the
  // lower id counts it.
  void judge_pair(FunctionLowering& lowering, const Value& rival, const Expr& stream,
                  const Expr& returns, const Expr& standing) {
    const Value& self = lowering.stepped.self;
    const Expr is_first =
        lowering.let("is_first", less(id_of(lowering, self), id_of(lowering, rival)));
    Expr loses = ask_rule(lowering, self, rival, stream);
    const Expr clash = lowering.let("clash", loses | ask_rule(lowering, rival, self, stream));
    lowering.when(clash, [&] {
      if (program_.space.kind != ir::Space::Kind::Graph) {
        const Expr mine = priority_of(lowering, self, stream);
        const Expr theirs = priority_of(lowering, rival, stream);
        loses = less(mine, theirs) | (equal(mine, theirs) & ~is_first);
      }
      const Expr moved = has_moved(lowering, self);
      const Expr rival_moved = has_moved(lowering, rival);
      lowering.assign(returns, returns | (moved & (loses | ~rival_moved)));
      lowering.assign(standing,
                      standing + ir::convert(Scalar::Int, is_first & ~moved & ~rival_moved));
    });
  }

  void judge(FunctionLowering& lowering) {
    const Value& self = lowering.stepped.self;
    const Expr stream = lowering.randomness.stream;
    const Expr returns = lowering.declare("returns", ir::boolean(false));
    const Expr standing = lowering.declare("standing", column_of(lowering, conflicts_.standing));
    const std::vector<Expr> here = position_of(lowering, self);
    const bool on_graph = program_.space.kind == ir::Space::Kind::Graph;
    const Visit visit = [&](const Value& rival, Activation::Loop) {
      Expr is_pair = ~equal(id_of(lowering, rival), id_of(lowering, self));
      if (on_graph && rule_.radius) {
        is_pair = is_pair &
                  at_most(make(Op::Abs, {position_of(lowering, rival)[1] - here[1]}), rule_.radius);
      }
      lowering.when(is_pair, [&] { judge_pair(lowering, rival, stream, returns, standing); });
    };
    lowering.when(~column_of(lowering, conflicts_.skipped), [&] {
      lowering.assign(standing, integer(0));
      if (on_graph)
        return visit_on(lowering, "rival", rule_.population, cell_of(lowering, here), visit);
      visit_near(lowering, "rival", rule_.population, here, rule_.radius, visit);
    });
    set_column(lowering, conflicts_.returns, returns);
    set_column(lowering, conflicts_.standing, standing);
  }

  void roll_back(FunctionLowering& lowering) {
    const Expr returns = lowering.let("returns", column_of(lowering, conflicts_.returns));
    for (const auto& [column, start] : start_) replace_column_if(lowering, returns, column, start);
  }

  Symbols& symbols_;
  ir::Program& program_;
  const ConflictRule& rule_;
  ir::Conflicts conflicts_;
  std::map<int, int> start_;  // from a column to its value at the start of the timestep
};

}  // namespace

ConflictRule check_conflict_rule(FunctionLowering& main, const ast::Stmt& stmt) {
  Symbols& symbols = main.symbols;
  if (stmt.exprs.size() != 3)
    main.fail(stmt.range, "conflict resolution takes an environment, a radius and a rule");
  const ast::Expr& space = stmt.exprs[0];
  const ast::Variable* elements = symbols.environment_array();
  const bool names_space = space.kind == ast::Expr::Kind::Variable &&
                           (space.name.text == "environment" || space.name.text == "env" ||
                            (elements != nullptr && space.name.text == elements->name.text));
  if (!is_null(space) && !names_space)
    main.fail(space.range, "expected the environment's array, or NULL");

  const std::string usage = "bool rule(Agent a, Agent b)";
  ConflictRule rule{&function_named(symbols, stmt.exprs[2], usage)};
  const std::vector<TypePtr> types = parameter_types(symbols, *rule.function);
  if (rule.function->result.text != "bool" || types.size() != 2 || types[0] != types[1] ||
      types[0]->kind != TypeKind::Agent) {
    main.fail(stmt.exprs[2].range, fmt::format("expected a function like '{}'", usage));
  }
  rule.population = types[0]->population;
  if (!symbols.program.populations[rule.population].has_position()) {
    main.fail(stmt.exprs[2].range, types[0]->name + " has no position, so it has no conflicts");
  }
  if (is_null(stmt.exprs[1])) {
    if (symbols.space().kind == ir::Space::Kind::Graph) return rule;
    main.fail(stmt.exprs[1].range, "conflicts in 2D or 3D need a radius");
  }
  const Expr radius = lower_as(main, stmt.exprs[1], ir::float_type()).scalar();
  const Expr stored = symbols.hidden_global("(conflict radius)", main.real);
  rule.radius_global = stored->index;
  main.assign(stored, radius);
  rule.radius = radius->is_invariant ? radius : stored;
  return rule;
}

void add_conflict_resolution(Symbols& symbols, const ConflictRule& rule) {
  Resolver(symbols, rule).add_steps();
}

}  // namespace absim::frontend
