#include "checker/conflicts.h"

#include <fmt/core.h>

#include <algorithm>

#include "analysis/effects.h"
#include "checker/calls.h"
#include "checker/expressions.h"
#include "checker/queries.h"
#include "checker/steps.h"

namespace absim::checker {
namespace {

using ir::integer;

bool is_null(const ast::Expr& expr) {
  return expr.kind == ast::Expr::Kind::Variable && expr.name.text == "NULL";
}

class Resolver {
 public:
  Resolver(Symbols& symbols, const ConflictRule& rule)
      : symbols_(symbols), model_(symbols.model), rule_(rule) {
    conflicts_ = {.population = rule.population,
                  .asleep = symbols.column(rule.population, {"_asleep", Scalar::Bool}),
                  .returns = symbols.column(rule.population, {"_returns", Scalar::Bool}),
                  .standing = symbols.column(rule.population, {"_standing", Scalar::Int}),
                  .radius = rule.radius_global};
    // Only what some step function writes can differ from the start of the timestep.
    std::set<int> written;
    for (const ir::Stage& stage : model_.schedule) {
      if (stage.kind != ir::Stage::Kind::Step ||
          model_.steps[stage.index].population != rule.population)
        continue;
      written.merge(analysis::effects_of(model_, model_.steps[stage.index]).writes);
    }
    for (const int column : written) {
      ir::ColumnSpec spec = population().columns[column];
      if (column >= population().declared && spec.name != "_migrated") continue;
      spec.name = "_start." + spec.name;
      spec.copy_of = column;
      start_[column] = symbols.column(rule.population, spec);
    }
  }

  void add_steps() {
    const auto step = [&](const char* job, void (Resolver::*body)(Unit&)) {
      return internal_step(symbols_, rule_.function->name.text + job, rule_.population,
                           [&](Unit& unit) { (this->*body)(unit); });
    };
    std::vector<ir::Stage>& schedule = model_.schedule;
    schedule.insert(schedule.begin(), {.index = step(": remember", &Resolver::remember)});
    conflicts_.judge = step("", &Resolver::judge);
    conflicts_.roll_back = step(": roll back", &Resolver::roll_back);
    const auto last = std::find_if(schedule.rbegin(), schedule.rend(), [](const ir::Stage& stage) {
      return stage.kind == ir::Stage::Kind::Step;
    });
    schedule.insert(last.base(), {ir::Stage::Kind::Conflicts});
    model_.conflicts = conflicts_;
  }

 private:
  const ir::Population& population() const { return model_.populations[rule_.population]; }

  void remember(Unit& unit) {
    for (const auto& [column, start] : start_) set_column(unit, start, column_of(unit, column));
    set_column(unit, conflicts_.asleep, ir::boolean(false));
  }

  Expr has_moved(Unit& unit, const Value& agent) {
    const Expr& row = agent.scalar()->operands[0];
    Expr moved = ir::boolean(false);
    for (int column = population().position;
         column < population().position + model_.space.dimensions; ++column) {
      if (!start_.contains(column)) continue;
      moved = moved | ~equal(agent.leaves[column], column_of(unit, start_[column], row));
    }
    return unit.let("moved", moved);
  }

  /// Keys the draws that follow on the pair, so that both of its agents see the same.
  static void key_draws(Unit& unit, const Expr& first, const Expr& second, const Expr& stream) {
    unit.randomness.id = first;
    unit.randomness.stream = make(Op::Xor, {stream, ir::convert(Scalar::Int, second)});
    unit.assign(unit.randomness.draws, integer(0));
  }

  Expr ask_rule(Unit& unit, const Value& a, const Value& b, const Expr& stream) const {
    key_draws(unit, id_of(unit, a), id_of(unit, b), stream);
    return unit.let("verdict", inline_call(unit, *rule_.function, {a, b}).scalar());
  }

  /// An agent's own draw for this timestep. Rivals are ranked by it, so the best of any group wins.
  static Expr priority_of(Unit& unit, const Value& agent, const Expr& stream) {
    return unit.let("priority",
                    make(Op::UpTo, {id_of(unit, agent), stream, integer(-1), integer(-1)}));
  }

  // Whoever loses, an agent returns only if it has moved: as the loser, or in place of a loser
  // that has not. A standing conflict is counted by the lower id.
  void judge_pair(Unit& unit, const Value& rival, const Expr& stream, const Expr& returns,
                  const Expr& standing) {
    const Value& self = unit.stepped.self;
    const Expr is_first = unit.let("is_first", less(id_of(unit, self), id_of(unit, rival)));
    Expr loses = ask_rule(unit, self, rival, stream);
    const Expr clash = unit.let("clash", loses | ask_rule(unit, rival, self, stream));
    unit.when(clash, [&] {
      if (model_.space.kind != ir::Space::Kind::Graph) {
        const Expr mine = priority_of(unit, self, stream);
        const Expr theirs = priority_of(unit, rival, stream);
        loses = less(mine, theirs) | (equal(mine, theirs) & ~is_first);
      }
      const Expr moved = has_moved(unit, self);
      const Expr rival_moved = has_moved(unit, rival);
      unit.assign(returns, returns | (moved & (loses | ~rival_moved)));
      unit.assign(standing, standing + ir::convert(Scalar::Int, is_first & ~moved & ~rival_moved));
    });
  }

  void judge(Unit& unit) {
    const Value& self = unit.stepped.self;
    const Expr stream = unit.randomness.stream;
    const Expr returns = unit.declare("returns", ir::boolean(false));
    const Expr standing = unit.declare("standing", column_of(unit, conflicts_.standing));
    const std::vector<Expr> here = position_of(unit, self);
    const bool on_graph = model_.space.kind == ir::Space::Kind::Graph;
    const Visit visit = [&](const Value& rival, Activation::Loop) {
      Expr is_pair = ~equal(id_of(unit, rival), id_of(unit, self));
      if (on_graph && rule_.radius) {
        is_pair =
            is_pair & at_most(make(Op::Abs, {position_of(unit, rival)[1] - here[1]}), rule_.radius);
      }
      unit.when(is_pair, [&] { judge_pair(unit, rival, stream, returns, standing); });
    };
    unit.when(~column_of(unit, conflicts_.asleep), [&] {
      unit.assign(standing, integer(0));
      if (on_graph) return visit_on(unit, "rival", rule_.population, cell_of(unit, here), visit);
      visit_near(unit, "rival", rule_.population, here, rule_.radius, visit);
    });
    set_column(unit, conflicts_.returns, returns);
    set_column(unit, conflicts_.standing, standing);
  }

  void roll_back(Unit& unit) {
    const Expr returns = unit.let("returns", column_of(unit, conflicts_.returns));
    for (const auto& pair : start_) {
      const Expr now = column_of(unit, pair.first);
      const Expr then = column_of(unit, pair.second);
      const int width = population().columns[pair.first].width;
      if (width == 1) {
        set_column(unit, pair.first, select(returns, then, now));
        continue;
      }
      const Expr array = unit.declare({"restored", now->type, width});
      unit.when(
          returns, [&] { unit.copy(array, then, width); }, [&] { unit.copy(array, now, width); });
      set_column(unit, pair.first, array);
    }
  }

  Symbols& symbols_;
  ir::Model& model_;
  const ConflictRule& rule_;
  ir::Conflicts conflicts_;
  std::map<int, int> start_;  // from a column to its value at the start of the timestep
};

}  // namespace

ConflictRule check_conflict_rule(Unit& main, const ast::Stmt& stmt) {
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
  if (!symbols.model.populations[rule.population].has_position()) {
    main.fail(stmt.exprs[2].range, types[0]->name + " has no position, so it has no conflicts");
  }
  if (is_null(stmt.exprs[1])) {
    if (symbols.space().kind == ir::Space::Kind::Graph) return rule;
    main.fail(stmt.exprs[1].range, "conflicts in 2D or 3D need a radius");
  }
  const Expr radius = lower_as(main, stmt.exprs[1], ir::float_type()).scalar();
  rule.radius_global =
      symbols.global("(conflict radius)", false, [&] { return ir::Column(main.real, 1, 1); });
  const Expr stored = global_element(symbols.model, rule.radius_global);
  main.assign(stored, radius);
  rule.radius = is_literal(radius) ? radius : stored;
  return rule;
}

void add_conflict_resolution(Symbols& symbols, const ConflictRule& rule) {
  Resolver(symbols, rule).add_steps();
}

}  // namespace absim::checker
