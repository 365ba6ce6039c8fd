
// The loops over other agents and places: near, on, adjacent, around and predecessors.

#include <algorithm>

#include "frontend/builtins/builtins.h"
#include "frontend/lower/networks.h"
#include "frontend/lower/references.h"
#include "support/format.h"

namespace absim::frontend {
namespace {

using Iteration = ir::Builder::Iteration;
using ir::integer;

Expr lesser(const Expr& a, const Expr& b) { return select(less(a, b), a, b); }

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
          locate_line(lowering_, population_, at_, is_stencil() ? offsets_ : std::vector<Expr>());
    // On a small torus the offsets are cut short, so that no place is visited twice.
    const Expr last = space_.size[axis] - integer(1);
    Expr back = range_up_to(space_.periodic ? last / integer(2) : last);
    Expr forth = range_up_to(space_.periodic ? space_.size[axis] / integer(2) : last);
    // Where each agent has its own range, a vector of them could skip no corner by the test below.
    if (!diagonals_ && !range_->is_invariant) {
      back = lesser(back, range_ - steps_so_far);
      forth = lesser(forth, range_ - steps_so_far);
    }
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

  /// A range that is the same for all places shapes the kernel, so it becomes a literal. That is
  /// one literal for all sizes of grid but those smaller than the range.
  Expr range_up_to(const Expr& most) const {
    const Expr range = lesser(range_, most);
    return range->is_invariant ? integer(lowering_.symbols.static_value(range)) : range;
  }

  /// Whether the loop is a stencil: its centre is the stepped place, and its range is a small
  /// literal.
  bool is_stencil() const {
    constexpr int kLongestRange = 8;
    const auto is_own = [](const Expr& coordinate) { return coordinate->op == Op::Coordinate; };
    return is_literal(range_) && range_->value.integer <= kLongestRange &&
           std::ranges::all_of(std::span(centre_).first(space_.dimensions), is_own);
  }

  void note_reach(int axis) {
    int& reach = lowering_.stepped.step->stencil[axis];
    reach = std::max(reach, static_cast<int>(range_up_to(space_.size[axis])->value.integer));
  }

  /// Sets one coordinate, and tells whether it lies in the grid.
  Expr move(int axis, const Expr& offset) {
    const std::string name(1, "xyz"[axis]);
    const Expr size = space_.size[axis];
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
  const ir::SpaceDeclaration& space_;
  int population_;
  Coordinates centre_;
  Expr range_;
  bool diagonals_;
  Coordinates at_;
  std::vector<Expr> offsets_ = {integer(0), integer(0)};  // of `at_` along y and z
};

class Near : public Query {
 public:
  TypeKind visits() const override { return TypeKind::Agent; }
  bool is_reserved() const override { return true; }

  void lower(Call& call, const QueryLoop& loop) const override {
    FunctionLowering& lowering = call.lowering;
    call.expect(2, 2, "agent, radius");
    std::vector<Expr> centre = position_of(lowering, call.value(0));
    if (call.value(0).leaves != lowering.stepped.self.leaves) wrap_point(lowering, centre);
    visit_near(lowering, loop.variable, loop.population, centre, call.real(1), loop.visit);
  }
};

/// `on`, or `behind`, which goes the other way.
class On : public Query {
 public:
  explicit On(bool is_backwards) : is_backwards_(is_backwards) {}
  TypeKind visits() const override { return TypeKind::Agent; }
  bool is_reserved() const override { return !is_backwards_; }

  void lower(Call& call, const QueryLoop& loop) const override {
    call.expect(is_backwards_ ? 2 : 1, 2,
                is_backwards_ ? "element, offset" : "place or element[, offset]");
    const Value value = dereferenced(call.lowering, call.value(0));
    if (call.size() == 2) {
      if (value.is(TypeKind::Place))
        call.lowering.fail(call.value(1).range, "only an element of an 'env' array has offsets");
      const Coordinates at = element(call.lowering, value);
      return visit_on(call.lowering, loop.variable, loop.population, at, loop.visit,
                      {call.lowering.let("offset", call.real(1)), ir::boolean(is_backwards_)});
    }
    const Coordinates at = value.is(TypeKind::Place) ? required_coordinates(call.lowering, value)
                                                     : element(call.lowering, value);
    visit_on(call.lowering, loop.variable, loop.population, at, loop.visit);
  }

 private:
  static Coordinates element(FunctionLowering& lowering, const Value& value) {
    const ast::Variable* elements = lowering.symbols.environment_array();
    if (elements == nullptr || value.type->name != elements->type.text) {
      lowering.fail(value.range,
                    fmt::format("expected a place or an element of the environment, found {}",
                                value.type->name));
    }
    const Expr index = lowering.let("element", value.leaves.back() - integer(1));
    lowering.check(
        make(Op::InRange, {index, lowering.symbols.space().size[0]}),
        fmt::format("this {} was not read from '{}'", value.type->name, elements->name.text), index,
        lowering.location(value.range));
    return {index, integer(0), integer(0)};
  }

  bool is_backwards_;
};

/// `adjacent`, or with the diagonals `around`.
class NeighbouringPlaces : public Query {
 public:
  explicit NeighbouringPlaces(bool diagonals) : diagonals_(diagonals) {}

  TypeKind visits() const override { return TypeKind::Place; }
  bool is_reserved() const override { return true; }

  void lower(Call& call, const QueryLoop& loop) const override {
    const bool is_grid = call.lowering.symbols.space().kind == ir::Space::Kind::Grid;
    call.expect(1, 2, is_grid ? "place[, range]" : "place[, network]");
    if (is_grid) return on_grid(call, loop);
    if (diagonals_)
      call.lowering.fail(call.expr.range, "a graph has only edges to follow",
                         "write adjacent(place)");
    visit_neighbours(call, loop, Direction::Forward);
  }

 private:
  void on_grid(Call& call, const QueryLoop& loop) const {
    FunctionLowering& lowering = call.lowering;
    const Coordinates centre =
        required_coordinates(lowering, lowering.frozen("centre", call.place(0)));
    Expr range = call.size() == 2 ? lowering.let("range", call.integer(1)) : integer(1);
    if (range->is_invariant) range = integer(lowering.symbols.static_value(range));
    lowering.check(at_most(integer(0), range), "the range is {}, which is negative", range,
                   lowering.location(call.expr.range));
    GridNeighbourhood(lowering, loop.population, centre, range, diagonals_).visit(loop.visit);
  }

  bool diagonals_;
};

class Predecessors : public Query {
 public:
  TypeKind visits() const override { return TypeKind::Place; }

  void lower(Call& call, const QueryLoop& loop) const override {
    call.expect(1, 2, "place[, network]");
    if (!call.lowering.symbols.space().has_vertices())
      call.lowering.fail(call.expr.range, "only the places of a graph have predecessors");
    visit_neighbours(call, loop, Direction::Backward);
  }
};

}  // namespace

void add_queries(Queries& table) {
  table["near"] = std::make_unique<Near>();
  table["on"] = std::make_unique<On>(false);
  table["behind"] = std::make_unique<On>(true);
  table["adjacent"] = std::make_unique<NeighbouringPlaces>(false);
  table["around"] = std::make_unique<NeighbouringPlaces>(true);
  table["predecessors"] = std::make_unique<Predecessors>();
}

}  // namespace absim::frontend
