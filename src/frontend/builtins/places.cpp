// Finding places, asking about them, and migrating to them.
#include <fmt/format.h>

#include "frontend/builtins/builtins.h"
#include "frontend/lower/geometry.h"
#include "frontend/lower/migration.h"
#include "frontend/lower/networks.h"
#include "frontend/lower/references.h"

namespace absim::frontend {
namespace {

/// A pass decides whether it is read from the halo or fetched.
Value place_numbered(FunctionLowering& lowering, int population, const Value& number) {
  const Coordinates at = vertex_numbered(lowering, number);
  if (!lowering.symbols.space().has_vertices() ||
      (lowering.context != Context::Step && lowering.context != Context::Statistic))
    return place_value(lowering, population, at);
  const Expr row = lowering.variable({"vertex_row", Scalar::Int});
  lowering.add({.kind = ir::Stmt::Kind::LocateVertex,
                .variable = row->index,
                .index = population,
                .args = {at[0]}});
  return place_value(lowering, population, at, row);
}

Value place_at(Call& call) {
  FunctionLowering& lowering = call.lowering;
  call.require({Context::Step, Context::Rule, Context::Handler, Context::Statistic},
               "a step function");
  call.expect(1, 2, "[Type,] position");
  const int population = place_type_of(call, 2);
  const Value where = dereferenced(lowering, call.value(call.size() - 1));
  if (where.is(TypeKind::Place))
    return place_value(lowering, population,
                       required_coordinates(lowering, lowering.frozen("place", where)));
  if (where.as_whole() && lowering.symbols.space().kind == ir::Space::Kind::Graph)
    return place_numbered(lowering, population, where);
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

int place_type_of(Call& call, size_t with_type) {
  FunctionLowering& lowering = call.lowering;
  if (call.size() == with_type) {
    const TypePtr type = call.population(0);
    if (type->kind != TypeKind::Place)
      lowering.fail(call.expr.operands[0].range, "expected the name of a place type");
    return type->population;
  }
  std::vector<int> found;
  for (const ir::Population& population : lowering.program().populations) {
    if (population.type && population.is_place()) found.push_back(population.type->population);
  }
  if (found.empty()) lowering.fail(call.expr.range, "the model declares no place type");
  if (found.size() > 1)
    lowering.fail(
        call.expr.range, "the model has several place types",
        fmt::format(
            "write {}(Type{})", call.expr.name.text,
            with_type == 1 ? "" : (call.expr.name.text == "place_at" ? ", position" : ", index")));
  return found.front();
}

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
