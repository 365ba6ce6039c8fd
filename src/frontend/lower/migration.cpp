#include "frontend/lower/migration.h"

#include <fmt/core.h>

#include "analysis/effects.h"
#include "frontend/lower/query.h"
#include "frontend/lower/steps.h"

namespace absim::frontend {
namespace {

using ir::integer;

int own_column(FunctionLowering& lowering, const std::string& name, Scalar type) {
  return lowering.symbols.column(lowering.stepped.step->population, {name, type});
}

int asks_column(FunctionLowering& lowering) { return own_column(lowering, "_asks", Scalar::Bool); }
int migrated_column(FunctionLowering& lowering) {
  return own_column(lowering, "_migrated", Scalar::Bool);
}
int priority_column(FunctionLowering& lowering) {
  return own_column(lowering, "_priority", lowering.real);
}
int home_column(FunctionLowering& lowering, size_t axis) {
  return own_column(lowering, fmt::format("_home.{}", "xyz"[axis]), lowering.real);
}
int room_column(Symbols& symbols, int place_type) {
  return symbols.column(place_type, {"_seats", Scalar::Int});
}

void count_room(FunctionLowering& lowering) {
  const Expr room = free_capacity(lowering);
  set_column(lowering, room_column(lowering.symbols, lowering.stepped.step->population), room);
}

void admit(FunctionLowering& lowering, int place_type) {
  const Value& self = lowering.stepped.self;
  const std::vector<Expr> here = position_of(lowering, self);
  const Expr refused = lowering.declare("refused", ir::boolean(false));
  lowering.when(column_of(lowering, asks_column(lowering)), [&] {
    const Coordinates at = cell_of(lowering, here);
    const Expr tile = locate_line(lowering, place_type, at);
    const Expr row = lowering.program().space.kind == ir::Space::Kind::Grid
                         ? make(Op::Offset, {tile, at[0]})
                         : tile;
    const Expr room = lowering.declare(
        "seats",
        ir::member(place_type, room_column(lowering.symbols, place_type), Scalar::Int, row));
    const Expr mine = column_of(lowering, priority_column(lowering));
    visit_on(lowering, "rival", self.type->population, at,
             [&](const Value& rival, Activation::Loop loop) {
               const Expr& rival_row = rival.scalar()->operands[0];
               const Expr theirs = column_of(lowering, priority_column(lowering), rival_row);
               const Expr is_ahead =
                   less(mine, theirs) |
                   (equal(mine, theirs) & less(id_of(lowering, rival), id_of(lowering, self)));
               lowering.leave_if(at_most(room, integer(0)), loop.exit);
               lowering.when(column_of(lowering, asks_column(lowering), rival_row) & is_ahead,
                             [&] { lowering.assign(room, room - integer(1)); });
             });
    lowering.assign(refused, at_most(room, integer(0)));
  });
  const int position = lowering.program().populations[self.type->population].position;
  for (int axis = 0; axis < std::ssize(here); ++axis) {
    set_column(lowering, position + axis,
               select(refused, column_of(lowering, home_column(lowering, axis)), here[axis]));
  }
  set_column(lowering, migrated_column(lowering), has_migrated(lowering) & ~refused);
}

}  // namespace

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

void prepare_migration(FunctionLowering& lowering) {
  lowering.stepped.asks = lowering.declare("asks", ir::boolean(false));
  lowering.stepped.priority = lowering.declare("priority", lowering.number(0));
  lowering.stepped.destination =
      lowering.fresh("destination", ir::vector_type(lowering.program().space.dimensions));
}

void ask_to_migrate(FunctionLowering& lowering, const Value& place, const Expr& priority) {
  Stepped& stepped = lowering.stepped;
  if (stepped.step->inbox >= 0)
    lowering.fail(place.range, "a handler cannot migrate",
                  "assign to its position, or migrate in a step function");
  if (stepped.destination_type >= 0 && stepped.destination_type != place.type->population) {
    lowering.fail(place.range, "one step function migrates to one type of place");
  }
  stepped.destination_type = place.type->population;
  const Expr rank = lowering.share(priority);
  lowering.check(equal(rank, rank), "the priority is {}", rank, lowering.location(place.range));
  lowering.assign(stepped.asks, ir::boolean(true));
  lowering.assign(stepped.priority, rank);
  lowering.store(stepped.destination, real_value(position_of(lowering, place)));
}

void start_migration(FunctionLowering& lowering, Value& result) {
  Stepped& stepped = lowering.stepped;
  const std::vector<Expr> home = position_of(lowering, result);
  const Coordinates from = cell_of(lowering, home);
  const Coordinates to = cell_of(lowering, stepped.destination.leaves);
  const Expr stays = equal(from[0], to[0]) & equal(from[1], to[1]) & equal(from[2], to[2]);
  const Expr moves = lowering.let("moves", stepped.asks & ~stays);
  const bool may_be_refused =
      lowering.program().populations[stepped.destination_type].capacity >= 0;

  const int position = lowering.program().populations[result.type->population].position;
  for (int axis = 0; axis < std::ssize(home); ++axis) {
    result.leaves[position + axis] = select(moves, stepped.destination.leaves[axis], home[axis]);
    stepped.written.insert(position + axis);
    if (may_be_refused) set_column(lowering, home_column(lowering, axis), home[axis]);
  }
  set_column(lowering, migrated_column(lowering), stepped.asks);
  if (!may_be_refused) return;
  set_column(lowering, asks_column(lowering), moves);
  set_column(lowering, priority_column(lowering), stepped.priority);
}

Expr has_migrated(FunctionLowering& lowering) {
  return column_of(lowering, migrated_column(lowering));
}

std::vector<ir::Stage> with_admission(Symbols& symbols, std::vector<ir::Stage> stages,
                                      int place_type) {
  if (place_type < 0 || symbols.program.populations[place_type].capacity < 0) return stages;
  const ir::Step& asking = symbols.program.steps[stages.back().index];
  const int before =
      internal_step(symbols, asking.code.name + ": count seats", place_type, count_room);
  const int after = internal_step(symbols, asking.code.name + ": admit", asking.population,
                                  [&](FunctionLowering& lowering) { admit(lowering, place_type); });
  stages.insert(stages.begin(), {.index = before});
  stages.push_back({.index = after});
  return stages;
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
      if (member.qualifier.text != "capacity" ||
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
