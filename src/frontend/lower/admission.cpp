#include "frontend/lower/admission.h"

#include <fmt/format.h>

#include <cmath>

#include "analysis/effects.h"
#include "frontend/lower/migration.h"
#include "frontend/lower/query.h"
#include "frontend/lower/steps.h"

namespace absim::frontend {
namespace {

using ir::integer;

/// An applicant's place in the queue.
struct Key {
  Expr priority;
  Expr id;
};

Expr is_ahead(const Key& a, const Key& b) {
  return less(b.priority, a.priority) | (equal(a.priority, b.priority) & less(a.id, b.id));
}

class AdmissionSteps {
 public:
  AdmissionSteps(Symbols& symbols, int agents, int places)
      : agents_(agents),
        places_(places),
        request_(symbols, agents),
        seats_(symbols.column(places, {"_seats", Scalar::Int})),
        cutoff_priority_(symbols.column(agents, {"_cutoff.priority", symbols.program.real})),
        cutoff_id_(symbols.column(agents, {"_cutoff.id", Scalar::Long})) {}

  void count_seats(FunctionLowering& place) const {
    set_column(place, seats_, free_capacity(place));
  }

  void find_cutoff(FunctionLowering& agent) const {
    const Coordinates at = cell_of(agent, position_of(agent, agent.stepped.self));
    const Expr is_first = agent.declare("is_first", ir::boolean(false));
    with_first_agent(agent, at, [&](const Value& first) {
      agent.assign(is_first, equal(id_of(agent, first), id_of(agent, agent.stepped.self)));
    });
    const Key cutoff = declare(agent, "cutoff", INFINITY, -1);
    agent.when(is_first, [&] { select_cutoff(agent, at, cutoff); });
    set_column(agent, cutoff_priority_, cutoff.priority);
    set_column(agent, cutoff_id_, cutoff.id);
  }

  void admit(FunctionLowering& agent) const {
    const Value& self = agent.stepped.self;
    const std::vector<Expr> here = position_of(agent, self);
    const Expr is_refused = agent.declare("is_refused", ir::boolean(false));
    agent.when(column_of(agent, request_.asks), [&] {
      with_first_agent(agent, cell_of(agent, here), [&](const Value& first) {
        const Expr& row = first.scalar()->operands[0];
        const Key cutoff{ir::member(agents_, cutoff_priority_, agent.real, row),
                         ir::member(agents_, cutoff_id_, Scalar::Long, row)};
        agent.assign(is_refused,
                     is_ahead(cutoff, {column_of(agent, request_.priority), id_of(agent, self)}));
      });
    });
    const int position = agent.program().populations[agents_].position;
    for (int axis = 0; axis < std::ssize(here); ++axis)
      replace_column_if(agent, is_refused, position + axis, request_.home[axis]);
    set_column(agent, request_.migrated, has_migrated(agent) & ~is_refused);
  }

 private:
  static Key declare(FunctionLowering& lowering, const std::string& name, double priority,
                     int64_t id) {
    return {lowering.declare(name + ".priority", lowering.number(priority)),
            lowering.declare(name + ".id", ir::literal(Scalar::Long, {id}))};
  }

  static void assign(FunctionLowering& lowering, const Key& target, const Key& value) {
    lowering.assign(target.priority, value.priority);
    lowering.assign(target.id, value.id);
  }

  void with_first_agent(FunctionLowering& lowering, const Coordinates& at,
                        const std::function<void(const Value&)>& body) const {
    visit_on(lowering, "first", agents_, at, [&](const Value& first, Activation::Loop labels) {
      body(first);
      lowering.leave(labels.exit);
    });
  }

  void each_applicant(FunctionLowering& lowering, const Coordinates& at,
                      const std::function<void(const Key&)>& body) const {
    visit_on(lowering, "applicant", agents_, at,
             [&](const Value& agent, Activation::Loop /*labels*/) {
               const Expr& row = agent.scalar()->operands[0];
               lowering.when(ir::member(agents_, request_.asks, Scalar::Bool, row), [&] {
                 body({ir::member(agents_, request_.priority, lowering.real, row),
                       id_of(lowering, agent)});
               });
             });
  }

  // This is quickselect, without the memory that it would need to move the applicants about. Each
  // round takes one of those who are still undecided and counts the applicants up to that one, so n
  // applicants take about 2 ln(n) rounds. `admitted` starts ahead of everybody.
  void select_cutoff(FunctionLowering& agent, const Coordinates& at, const Key& admitted) const {
    const Expr line = locate_line(agent, places_, at);
    const bool is_grid = agent.program().space.kind == ir::Space::Kind::Grid;
    const Expr seats = agent.let(
        "seats",
        ir::member(places_, seats_, Scalar::Int, is_grid ? make(Op::Offset, {line, at[0]}) : line));
    const Expr applicants = agent.declare("applicants", integer(0));
    each_applicant(agent, at,
                   [&](const Key& /*key*/) { agent.assign(applicants, applicants + integer(1)); });

    const Key refused = declare(agent, "refused", -INFINITY, INT64_MAX);
    agent.when(at_most(applicants, seats), [&] { assign(agent, admitted, refused); });
    agent.when(less(integer(0), seats) & less(seats, applicants), [&] {
      agent.loop({.kind = ir::Stmt::Kind::Loop}, "", [&](const ir::Builder::Iteration& round) {
        const Key pivot = any_between(agent, at, admitted, refused);
        const Expr rank = agent.declare("rank", integer(1));
        each_applicant(agent, at, [&](const Key& key) {
          agent.assign(rank, rank + ir::convert(Scalar::Int, is_ahead(key, pivot)));
        });
        agent.when(
            at_most(rank, seats), [&] { assign(agent, admitted, pivot); },
            [&] { assign(agent, refused, pivot); });
        agent.leave_if(equal(rank, seats) | less(pivot.id, ir::literal(Scalar::Long)), round.exit);
      });
    });
  }

  /// Of the applicants between two others, the one whose id has the least hash. That is as good as
  /// a random one. Its id is -1 if there is none, as when a rank's halo lacks the place.
  Key any_between(FunctionLowering& agent, const Coordinates& at, const Key& first,
                  const Key& last) const {
    constexpr int64_t kGoldenRatio = 0x61c8864680b583eb;
    Key chosen = declare(agent, "pivot", 0, -1);
    const Expr least = agent.declare("least", ir::literal(Scalar::Long, {INT64_MAX}));
    each_applicant(agent, at, [&](const Key& key) {
      const Expr hash = agent.let("hash", key.id * ir::literal(Scalar::Long, {kGoldenRatio}));
      agent.when(is_ahead(first, key) & is_ahead(key, last) & at_most(hash, least), [&] {
        assign(agent, chosen, key);
        agent.assign(least, hash);
      });
    });
    return chosen;
  }

  int agents_;
  int places_;
  RequestColumns request_;
  int seats_;
  int cutoff_priority_;
  int cutoff_id_;
};

}  // namespace

Admission lower_admission(Symbols& symbols, int step, int place_type) {
  if (place_type < 0 || symbols.program.populations[place_type].capacity < 0) return {};
  const ir::Step& asking = symbols.program.steps[step];
  const AdmissionSteps steps(symbols, asking.population, place_type);
  const auto add = [&](const char* job, int population, auto body) {
    return internal_step(symbols, asking.code.name + job, population,
                         [&](FunctionLowering& lowering) { (steps.*body)(lowering); });
  };
  return {{add(": count seats", place_type, &AdmissionSteps::count_seats)},
          {add(": find cutoff", asking.population, &AdmissionSteps::find_cutoff),
           add(": admit", asking.population, &AdmissionSteps::admit)}};
}

Expr free_capacity(FunctionLowering& lowering) {
  const int capacity = lowering.program().populations[lowering.stepped.step->population].capacity;
  Expr room = lowering.declare("seats", capacity < 0 ? integer(1) : column_of(lowering, capacity));
  for (const ir::Population& population : lowering.program().populations) {
    if (!population.has_position()) continue;
    visit_on(lowering, "occupant", population.type->population,
             coordinates_of(lowering.stepped.self),
             [&](const Value&, Activation::Loop) { lowering.assign(room, room - integer(1)); });
  }
  return room;
}

void warn_of_unset_capacities(Symbols& symbols) {
  const ir::Program& program = symbols.program;
  std::set<int> set;  // populations
  for (const ir::Step& step : program.steps) {
    if (analysis::effects_of(program, step)
            .writes.contains(program.populations[step.population].capacity))
      set.insert(step.population);
  }
  ir::walk_block(program.main.body, [&](const ir::Stmt& stmt) {
    if (stmt.kind == ir::Stmt::Kind::Load) set.insert(stmt.index);
  });
  for (const ast::Record& record : symbols.syntax.records) {
    for (const ast::Variable& member : record.members) {
      if (member.qualifier.text != "capacity" || member.value ||
          set.contains(symbols.type(record.name)->population))
        continue;
      symbols.diagnostics.warn(
          member.name.range,
          fmt::format("the capacity '{}' is never set, so it is 0 and nobody can migrate to a {}",
                      member.name.text, record.name.text),
          fmt::format("call create(f) in main, where f returns '{} {{ {}: 1 }}'", record.name.text,
                      member.name.text));
    }
  }
}

}  // namespace absim::frontend
