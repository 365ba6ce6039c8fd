// Finding places, asking about them, and migrating to them.
#include <fmt/core.h>

#include "frontend/builtins/builtins.h"
#include "frontend/lower/geometry.h"
#include "frontend/lower/migration.h"
#include "frontend/lower/networks.h"

namespace absim::frontend {
namespace {

int only_place_type(Call& call) {
  std::vector<int> found;
  for (const ir::Population& population : call.lowering.program().populations) {
    if (population.type && population.is_place()) found.push_back(population.type->population);
  }
  if (found.size() == 1) return found.front();
  if (found.empty()) call.lowering.fail(call.expr.range, "the model declares no place type");
  call.lowering.fail(call.expr.range, "the model has several place types",
                     "write place_at(Type, position)");
}

Value place_at(Call& call) {
  FunctionLowering& lowering = call.lowering;
  call.require({Context::Step, Context::Rule, Context::Handler}, "a step function");
  call.expect(1, 2, "[Type,] position");
  const int population = call.size() == 2 ? call.population(0)->population : only_place_type(call);
  if (!lowering.program().populations[population].is_place()) {
    lowering.fail(call.expr.operands[0].range, "expected the name of a place type");
  }
  const Value& where = call.value(call.size() - 1);
  if (where.is(TypeKind::Place))
    return place_value(lowering, population, coordinates_of(lowering.frozen("place", where)));
  if (where.type->is_integer() && lowering.symbols.space().kind == ir::Space::Kind::Graph)
    return place_value(lowering, population, vertex_numbered(lowering, where));
  std::vector<Expr> point = position_of(lowering, where);
  validate_point(lowering, point, lowering.location(call.expr.range));
  return place_value(lowering, population, cell_of(lowering, point));
}

Value degree(Call& call, Direction direction) {
  call.expect(1, 2, "place[, network]");
  if (call.lowering.symbols.space().kind != ir::Space::Kind::Graph) {
    call.lowering.fail(call.expr.range, "only the places of a graph have a degree");
  }
  return scalar_value(count_neighbours(call, direction));
}

void require_moving_agent(Call& call) {
  call.require({Context::Step}, "a step function");
  const int population = call.lowering.stepped.self.type->population;
  if (call.lowering.on_device() &&
      !call.lowering.program().populations[population].has_position()) {
    call.lowering.fail(call.expr.range, "only an agent with a position can migrate");
  }
}

Value migrate(Call& call) {
  require_moving_agent(call);
  call.expect(1, 2, "place[, priority]");
  const Value& place = call.place(0);
  const Expr priority = call.size() == 2 ? call.real(1) : call.lowering.number(0);
  if (call.lowering.on_device()) ask_to_migrate(call.lowering, place, priority);
  return {};
}

}  // namespace

void add_places(Builtins& table) {
  table["place_at"] = place_at;
  table["degree"] = [](Call& call) { return degree(call, Direction::Forward); };
  table["in_degree"] = [](Call& call) { return degree(call, Direction::Backward); };
  table["edge"] = [](Call& call) {
    call.expect(1, 1, "place");
    return edge_to(call.lowering, call.expr.operands[0]);
  };
  table["migrate"] = migrate;
  table["migrated"] = [](Call& call) {
    require_moving_agent(call);
    call.expect(0, 0, "");
    return scalar_value(call.lowering.on_device() ? has_migrated(call.lowering)
                                                  : ir::boolean(false));
  };
  table["position"] = [](Call& call) {
    call.expect(1, 1, "place");
    return real_value(position_of(call.lowering, call.value(0)));
  };
  table["keep_inside"] = [](Call& call) {
    call.expect(1, 1, "position");
    return real_value(nearest_inside(call.lowering, position_of(call.lowering, call.vector(0))));
  };
  table["weight"] = [](Call& call) {
    call.expect(1, 1, "place");
    return scalar_value(call.place(0).leaves.back());
  };
}

}  // namespace absim::frontend
