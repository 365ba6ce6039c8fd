#include "frontend/lower/migration.h"

#include "frontend/lower/geometry.h"
#include "frontend/lower/steps.h"
#include "support/format.h"

namespace absim::frontend {
namespace {

int migrated_column(Symbols& symbols, int population) {
  return symbols.column(population, {kMigratedColumn, Scalar::Bool});
}

}  // namespace

RequestColumns::RequestColumns(Symbols& symbols, int population)
    : asks(symbols.column(population, {"_asks", Scalar::Bool})),
      priority(symbols.column(population, {"_priority", symbols.program.real})),
      migrated(migrated_column(symbols, population)) {
  for (int axis = 0; axis < symbols.program.space.dimensions; ++axis)
    home.push_back(
        symbols.column(population, {fmt::format("_home.{}", "xyz"[axis]), symbols.program.real}));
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
  required_coordinates(lowering, place);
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
  const int population = result.type->population;

  const int position = lowering.program().populations[population].position;
  for (int axis = 0; axis < std::ssize(home); ++axis) {
    result.leaves[position + axis] = select(moves, stepped.destination.leaves[axis], home[axis]);
    stepped.written.insert(position + axis);
  }
  set_column(lowering, migrated_column(lowering.symbols, population), stepped.asks);
  if (lowering.program().populations[stepped.destination_type].capacity < 0) return;

  const RequestColumns request(lowering.symbols, population);
  set_column(lowering, request.asks, moves);
  set_column(lowering, request.priority, stepped.priority);
  for (size_t axis = 0; axis < home.size(); ++axis)
    set_column(lowering, request.home[axis], home[axis]);
}

Expr has_migrated(FunctionLowering& lowering) {
  return column_of(lowering, migrated_column(lowering.symbols, lowering.stepped.step->population));
}

}  // namespace absim::frontend
