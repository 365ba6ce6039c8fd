#include "checker/migration.h"

#include <fmt/core.h>

#include "checker/queries.h"
#include "checker/steps.h"

namespace absim::checker {
namespace {

using ir::integer;

int own_column(Unit& unit, const std::string& name, Scalar type) {
  return unit.symbols.column(unit.stepped.step->population, {name, type});
}

int asks_column(Unit& unit) { return own_column(unit, "_asks", Scalar::Bool); }
int migrated_column(Unit& unit) { return own_column(unit, "_migrated", Scalar::Bool); }
int priority_column(Unit& unit) { return own_column(unit, "_priority", unit.real); }
int home_column(Unit& unit, size_t axis) {
  return own_column(unit, fmt::format("_home.{}", "xyz"[axis]), unit.real);
}
int seats_column(Symbols& symbols, int place_type) {
  return symbols.column(place_type, {"_seats", Scalar::Int});
}

void count_seats(Unit& unit) {
  const int place_type = unit.stepped.step->population;
  const Expr seats =
      unit.declare("seats", column_of(unit, unit.model().populations[place_type].capacity));
  for (const ir::Population& population : unit.model().populations) {
    if (!population.has_position()) continue;
    visit_on(unit, "occupant", population.type->population, coordinates_of(unit.stepped.self),
             [&](const Value&, Activation::Loop) { unit.assign(seats, seats - integer(1)); });
  }
  set_column(unit, seats_column(unit.symbols, place_type), seats);
}

void admit(Unit& unit, int place_type) {
  const Value& self = unit.stepped.self;
  const std::vector<Expr> here = position_of(unit, self);
  const Expr refused = unit.declare("refused", ir::boolean(false));
  unit.when(column_of(unit, asks_column(unit)), [&] {
    const Coordinates at = cell_of(unit, here);
    const Expr tile = locate_tile(unit, place_type, at);
    const Expr row = unit.model().space.kind == ir::Space::Kind::Grid ? tile + at[0] : tile;
    const Expr seats = unit.declare(
        "seats", ir::member(place_type, seats_column(unit.symbols, place_type), Scalar::Int, row));
    const Expr mine = column_of(unit, priority_column(unit));
    visit_on(
        unit, "rival", self.type->population, at, [&](const Value& rival, Activation::Loop loop) {
          const Expr& rival_row = rival.scalar()->operands[0];
          const Expr theirs = column_of(unit, priority_column(unit), rival_row);
          const Expr is_ahead = less(mine, theirs) |
                                (equal(mine, theirs) & less(id_of(unit, rival), id_of(unit, self)));
          unit.leave_if(at_most(seats, integer(0)), loop.exit);
          unit.when(column_of(unit, asks_column(unit), rival_row) & is_ahead,
                    [&] { unit.assign(seats, seats - integer(1)); });
        });
    unit.assign(refused, at_most(seats, integer(0)));
  });
  const int position = unit.model().populations[self.type->population].position;
  for (int axis = 0; axis < std::ssize(here); ++axis) {
    set_column(unit, position + axis,
               select(refused, column_of(unit, home_column(unit, axis)), here[axis]));
  }
  set_column(unit, migrated_column(unit), has_migrated(unit) & ~refused);
}

}  // namespace

void prepare_migration(Unit& unit) {
  unit.stepped.asks = unit.declare("asks", ir::boolean(false));
  unit.stepped.priority = unit.declare("priority", unit.number(0));
  unit.stepped.destination =
      unit.fresh("destination", ir::vector_type(unit.model().space.dimensions));
}

void ask_to_migrate(Unit& unit, const Value& place, const Expr& priority) {
  Stepped& stepped = unit.stepped;
  if (stepped.destination_type >= 0 && stepped.destination_type != place.type->population) {
    unit.fail(place.range, "one step function migrates to one type of place");
  }
  stepped.destination_type = place.type->population;
  const Expr rank = unit.share(priority);
  unit.check(equal(rank, rank), "the priority is {}", rank, unit.location(place.range));
  unit.assign(stepped.asks, ir::boolean(true));
  unit.assign(stepped.priority, rank);
  unit.store(stepped.destination, real_value(position_of(unit, place)));
}

void start_migration(Unit& unit, Value& result) {
  Stepped& stepped = unit.stepped;
  const std::vector<Expr> home = position_of(unit, result);
  const Coordinates from = cell_of(unit, home);
  const Coordinates to = cell_of(unit, stepped.destination.leaves);
  const Expr stays = equal(from[0], to[0]) & equal(from[1], to[1]) & equal(from[2], to[2]);
  const Expr moves = unit.let("moves", stepped.asks & ~stays);
  const bool may_be_refused = unit.model().populations[stepped.destination_type].capacity >= 0;

  const int position = unit.model().populations[result.type->population].position;
  for (int axis = 0; axis < std::ssize(home); ++axis) {
    result.leaves[position + axis] = select(moves, stepped.destination.leaves[axis], home[axis]);
    stepped.written.insert(position + axis);
    if (may_be_refused) set_column(unit, home_column(unit, axis), home[axis]);
  }
  set_column(unit, migrated_column(unit), stepped.asks);
  if (!may_be_refused) return;
  set_column(unit, asks_column(unit), moves);
  set_column(unit, priority_column(unit), stepped.priority);
}

Expr has_migrated(Unit& unit) { return column_of(unit, migrated_column(unit)); }

std::vector<ir::Stage> with_admission(Symbols& symbols, int step, int place_type) {
  if (place_type < 0 || symbols.model.populations[place_type].capacity < 0)
    return {{.index = step}};
  const ir::Step& asking = symbols.model.steps[step];
  const int before =
      internal_step(symbols, asking.code.name + ": count seats", place_type, count_seats);
  const int after = internal_step(symbols, asking.code.name + ": admit", asking.population,
                                  [&](Unit& unit) { admit(unit, place_type); });
  return {{.index = before}, {.index = step}, {.index = after}};
}

}  // namespace absim::checker
