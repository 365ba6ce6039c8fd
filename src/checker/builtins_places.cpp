// Finding places, asking about them, and migrating to them.
#include <fmt/core.h>

#include "checker/builtins.h"
#include "checker/geometry.h"
#include "checker/migration.h"

namespace absim::checker {
namespace {

int only_place_type(Call& call) {
  std::vector<int> found;
  for (const ir::Population& population : call.unit.model().populations) {
    if (population.type && population.is_place()) found.push_back(population.type->population);
  }
  if (found.size() == 1) return found.front();
  if (found.empty()) call.unit.fail(call.expr.range, "the model declares no place type");
  call.unit.fail(call.expr.range, "the model has several place types",
                 "write place_at(Type, position)");
}

Value place_at(Call& call) {
  Unit& unit = call.unit;
  call.require({Context::Step, Context::Rule, Context::Handler}, "a step function");
  call.expect(1, 2, "[Type,] position");
  const int population = call.size() == 2 ? call.population(0)->population : only_place_type(call);
  if (!unit.model().populations[population].is_place()) {
    unit.fail(call.expr.operands[0].range, "expected the name of a place type");
  }
  const Value& where = call.value(call.size() - 1);
  if (where.is(TypeKind::Place))
    return place_value(unit, population, coordinates_of(unit.frozen("place", where)));
  if (where.type->is_integer() && unit.symbols.space().kind == ir::Space::Kind::Graph)
    return place_value(unit, population, vertex_numbered(unit, where));
  std::vector<Expr> point = position_of(unit, where);
  validate_point(unit, point, unit.location(call.expr.range));
  return place_value(unit, population, cell_of(unit, point));
}

Value degree(Call& call) {
  call.expect(1, 1, "place");
  if (call.unit.symbols.space().kind != ir::Space::Kind::Graph) {
    call.unit.fail(call.expr.range, "only the places of a graph have a degree");
  }
  const auto [first, last] = edges_of(call.unit, coordinates_of(call.place(0))[0]);
  return scalar_value(last - first);
}

void require_moving_agent(Call& call) {
  call.require({Context::Step}, "a step function");
  const int population = call.unit.stepped.self.type->population;
  if (call.unit.on_device() && !call.unit.model().populations[population].has_position()) {
    call.unit.fail(call.expr.range, "only an agent with a position can migrate");
  }
}

Value migrate(Call& call) {
  require_moving_agent(call);
  call.expect(1, 2, "place[, priority]");
  const Value& place = call.place(0);
  const Expr priority = call.size() == 2 ? call.real(1) : call.unit.number(0);
  if (call.unit.on_device()) ask_to_migrate(call.unit, place, priority);
  return {};
}

}  // namespace

void add_places(Builtins& table) {
  table["place_at"] = place_at;
  table["degree"] = degree;
  table["migrate"] = migrate;
  table["migrated"] = [](Call& call) {
    require_moving_agent(call);
    call.expect(0, 0, "");
    return scalar_value(call.unit.on_device() ? has_migrated(call.unit) : ir::boolean(false));
  };
  table["position"] = [](Call& call) {
    call.expect(1, 1, "place");
    return real_value(position_of(call.unit, call.value(0)));
  };
  table["keep_inside"] = [](Call& call) {
    call.expect(1, 1, "position");
    return real_value(nearest_inside(call.unit, position_of(call.unit, call.vector(0))));
  };
  table["weight"] = [](Call& call) {
    call.expect(1, 1, "place");
    return scalar_value(call.place(0).leaves.back());
  };
}

}  // namespace absim::checker
