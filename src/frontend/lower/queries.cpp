#include "frontend/lower/queries.h"

#include <fmt/core.h>

#include <algorithm>

#include "frontend/lower/builtin_call.h"

namespace absim::frontend {
namespace {

using Iteration = ir::Builder::Iteration;
using ir::integer;

Expr lesser(const Expr& a, int b) { return select(less(a, integer(b)), a, integer(b)); }
// The usual select would be turned into an intrinsic that Oclgrind lacks.
Expr magnitude(const Expr& a) { return a * (make(Op::ShiftRight, {a, integer(31)}) | integer(1)); }

/// The places within `range` of a centre, in ascending (z, y, x) offset.
class GridNeighbourhood {
 public:
  GridNeighbourhood(FunctionLowering& lowering, int population, Coordinates centre, Expr range,
                    bool diagonals)
      : lowering_(lowering),
        space_(lowering.symbols.space()),
        population_(population),
        centre_(std::move(centre)),
        range_(std::move(range)),
        diagonals_(diagonals),
        at_(centre_) {}

  void visit(const Visit& body) {
    lowering_.scope(
        [&](int exit) { along(space_.dimensions - 1, integer(0), nullptr, exit, body); });
  }

 private:
  void along(int axis, const Expr& steps_so_far, Expr line, int exit, const Visit& body) {
    if (axis == 0)
      line =
          locate_tile(lowering_, population_, at_, is_stencil() ? offsets_ : std::vector<Expr>());
    // On a small torus the offsets are cut short, so that no place is visited twice.
    const int size = space_.size[axis];
    const Expr back = lesser(range_, space_.periodic ? (size - 1) / 2 : size - 1);
    const Expr forth = lesser(range_, space_.periodic ? size / 2 : size - 1);
    lowering_.count(
        fmt::format("d{}", "xyz"[axis]), -back, forth + integer(1), [&](const Iteration& d) {
          const Expr steps = lowering_.let("steps", steps_so_far + magnitude(d.variable));
          Expr wanted = move(axis, d.variable);
          if (!diagonals_) wanted = wanted & at_most(steps, range_);
          if (axis == 0) wanted = wanted & less(integer(0), steps);
          lowering_.when(wanted, [&] {
            if (axis > 0) return along(axis - 1, steps, line, exit, body);
            body(place_value(lowering_, population_, at_, line), {exit, d.next});
          });
        });
  }

  /// Whether the lines that are visited are few, and follow from that of the stepped place.
  bool is_stencil() const {
    constexpr int kLongestRange = 8;
    const auto is_own = [](const Expr& coordinate) { return coordinate->op == Op::Coordinate; };
    return is_literal(range_) && range_->value.integer <= kLongestRange &&
           std::ranges::all_of(std::span(centre_).first(space_.dimensions), is_own);
  }

  void note_reach(int axis) {
    int& reach = lowering_.stepped.step->stencil[axis];
    reach = std::max(reach, static_cast<int>(lesser(range_, space_.size[axis])->value.integer));
  }

  /// Sets one coordinate, and tells whether it lies in the grid.
  Expr move(int axis, const Expr& offset) {
    const std::string name(1, "xyz"[axis]);
    const Expr size = integer(space_.size[axis]);
    Expr inside;
    if (axis == 0 && centre_[0]->op == Op::Coordinate && is_literal(range_)) {
      note_reach(0);
      at_[0] = lowering_.let(name, make(Op::StencilX, {offset, size}));
      inside = make(Op::StencilHas, {offset, size});
    } else {
      if (is_stencil()) {
        note_reach(axis);
        offsets_[axis - 1] = offset;
      }
      const Expr raw = lowering_.let(name, centre_[axis] + offset);
      const Expr wrapped =
          select(less(raw, integer(0)), raw + size, select(less(raw, size), raw, raw - size));
      at_[axis] = lowering_.let(name, make(Op::Bounded, {space_.periodic ? wrapped : raw, size}));
      inside = make(Op::InRange, {raw, size});
    }
    return space_.periodic ? ir::boolean(true) : inside;
  }

  FunctionLowering& lowering_;
  const ir::Space& space_;
  int population_;
  Coordinates centre_;
  Expr range_;
  bool diagonals_;
  Coordinates at_;
  std::vector<Expr> offsets_ = {integer(0), integer(0)};  // of `at_` along y and z
};

void adjacent(Call& call, int population, const Visit& visit) {
  FunctionLowering& lowering = call.lowering;
  const bool diagonals = call.expr.name.text == "around";
  call.expect(1, 2, "place[, range]");
  const Coordinates centre = coordinates_of(lowering.frozen("centre", call.place(0)));
  if (lowering.symbols.space().kind == ir::Space::Kind::Grid) {
    const Expr range = call.size() == 2 ? lowering.let("range", call.integer(1)) : integer(1);
    lowering.check(at_most(integer(0), range), "the range is {}, which is negative", range,
                   lowering.location(call.expr.range));
    return GridNeighbourhood(lowering, population, centre, range, diagonals).visit(visit);
  }
  if (diagonals || call.size() == 2) {
    lowering.fail(call.expr.range, "a graph has only edges to follow", "write adjacent(place)");
  }
  const auto [first, last] = edges_of(lowering, centre[0]);
  lowering.count("edge", first, last, [&](const Iteration& edge) {
    const Expr vertex = lowering.let("vertex", edge_target(lowering, edge.variable));
    Value place = place_value(lowering, population, {vertex, integer(0), integer(0)});
    place.leaves.back() = edge_weight(lowering, edge.variable);
    visit(place, {edge.exit, edge.next});
  });
}

Coordinates place_or_element(Call& call) {
  call.expect(1, 1, "place or element");
  const Value& value = call.value(0);
  if (value.is(TypeKind::Place)) return coordinates_of(value);
  const ast::Variable* elements = call.lowering.symbols.environment_array();
  if (elements == nullptr || value.type->name != elements->type.text) {
    call.lowering.fail(value.range,
                       fmt::format("expected a place or an element of the environment, found {}",
                                   value.type->name));
  }
  const Expr index = call.lowering.let("element", value.leaves.back() - integer(1));
  const Expr count = integer(call.lowering.symbols.space().size[0]);
  call.lowering.check(
      make(Op::InRange, {index, count}),
      fmt::format("this {} was not read from '{}'", value.type->name, elements->name.text), index,
      call.lowering.location(value.range));
  return {index, integer(0), integer(0)};
}

}  // namespace

bool is_query(const ast::Expr& expr) {
  const std::string& name = expr.name.text;
  return expr.kind == ast::Expr::Kind::Call &&
         (name == "near" || name == "on" || name == "adjacent" || name == "around");
}

void lower_query(FunctionLowering& lowering, const ast::Variable& item, const ast::Expr& query,
                 const Visit& visit) {
  Call call(lowering, query);
  const std::string& name = query.name.text;
  const bool finds_agents = name == "near" || name == "on";
  if (lowering.context != Context::Handler || finds_agents)
    call.require({Context::Step}, "a step function");
  const TypePtr type = lowering.symbols.type(item.type);
  if (type->kind != (finds_agents ? TypeKind::Agent : TypeKind::Place)) {
    lowering.fail(item.type.range, fmt::format("'{}' visits {}, and {} is not one", name,
                                               finds_agents ? "agents" : "places", type->name));
  }
  if (!finds_agents) return adjacent(call, type->population, visit);
  if (!lowering.program().populations[type->population].has_position()) {
    lowering.fail(item.type.range,
                  fmt::format("{} has no position, so '{}' cannot find it", type->name, name));
  }
  if (name == "on")
    return visit_on(lowering, item.name.text, type->population, place_or_element(call), visit);

  call.expect(2, 2, "agent, radius");
  std::vector<Expr> centre = position_of(lowering, call.value(0));
  if (call.value(0).leaves != lowering.stepped.self.leaves) wrap_point(lowering, centre);
  visit_near(lowering, item.name.text, type->population, centre, call.real(1), visit);
}

void visit_near(FunctionLowering& lowering, const std::string& name, int population,
                const std::vector<Expr>& centre, const Expr& radius, const Visit& visit) {
  const std::vector<Expr> point = lowering.frozen("centre", real_value(centre)).leaves;
  ir::Stmt loop{
      .kind = ir::Stmt::Kind::Near, .index = population, .args = {lowering.let("radius", radius)}};
  const Expr limit = lowering.let("radius_squared", loop.args[0] * loop.args[0]);
  loop.args.insert(loop.args.end(), point.begin(), point.end());
  lowering.loop(std::move(loop), name, [&](const Iteration& row) {
    const Value other = stored_row(lowering, population, row.variable);
    const std::vector<Expr> d = difference(lowering, point, position_of(lowering, other));
    lowering.when(at_most(dot(d, d), limit), [&] { visit(other, {row.exit, row.next}); });
  });
}

void visit_on(FunctionLowering& lowering, const std::string& name, int population,
              const Coordinates& at, const Visit& visit) {
  lowering.loop({.kind = ir::Stmt::Kind::On, .index = population, .args = {at.begin(), at.end()}},
                name, [&](const Iteration& row) {
                  visit(stored_row(lowering, population, row.variable), {row.exit, row.next});
                });
}

}  // namespace absim::frontend
