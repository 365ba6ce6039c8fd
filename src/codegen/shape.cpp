#include "codegen/shape.h"

#include <algorithm>
#include <cstdlib>

#include "analysis/effects.h"
#include "codegen/cost.h"
#include "codegen/divergence.h"
#include "codegen/patterned.h"

namespace absim::codegen {
namespace {

// Lanes index an array one at a time, and multiply its size.
constexpr size_t kLargestArraysInLanes = 256;

/// Most cells are empty or hold one agent, so most lanes of such a loop are idle. They still pay if
/// the body costs less than a branch that the processor has guessed wrong.
bool has_costly_on(const ir::Step& step) {
  bool found = false;
  ir::walk_block(step.code.body, [&](const ir::Stmt& stmt) {
    found |= stmt.kind == ir::Stmt::Kind::On && cost_of(stmt.body) >= kWorthSkipping;
  });
  return found;
}

/// Why the step would gain nothing from vector lanes, or nothing.
std::string obstacle(const ir::Program& program, const ir::Step& step,
                     const analysis::Effects& effects) {
  const auto is_array = [](const ir::ColumnSpec& column) { return column.width > 1; };
  const auto appends_array = [&](int outbox) {
    return std::ranges::any_of(program.outboxes[outbox].columns, is_array);
  };
  const auto writes_array = [&](int column) {
    return is_array(program.populations[step.population].columns[column]);
  };
  if (step.handles) return "a place takes its events in turn";
  if (step.inbox >= 0) return "each row takes its messages in turn";
  if (effects.has_on && (program.space.kind != ir::Space::Kind::Grid || has_costly_on(step)))
    return "each 'on' loop has its own length";
  if (program.space.kind == ir::Space::Kind::Graph &&
      (effects.has_locate || effects.locates_vertices || !effects.edge_arrays.empty()))
    return "vertices differ in their edges";
  if (effects.array_bytes > kLargestArraysInLanes) return "its local arrays are large";
  if (std::ranges::any_of(effects.outboxes, appends_array) ||
      std::ranges::any_of(effects.writes, writes_array)) {
    return "it writes array members";
  }
  return "";
}

/// Whether a step is plain arithmetic on bools, which any compiler can vectorise.
bool is_plain_bytes(const ir::Step& step) {
  using Kind = ir::Stmt::Kind;
  using ir::Op;
  bool is_plain = true;
  ir::walk_block(step.code.body, [&](const ir::Stmt& stmt) {
    is_plain &= stmt.kind <= Kind::If || stmt.is_stencil() || is_unrolled(stmt);
  });
  ir::walk_nodes(step.code.body, [&](const ir::Node& node) {
    const bool is_costly = node.op == Op::Element || node.op == Op::Global ||
                           node.op == Op::Roster || node.op == Op::UpTo || node.op == Op::Divide ||
                           node.op == Op::Remainder;
    const bool is_column = node.op == Op::Member || node.op == Op::Result;
    is_plain &= !is_costly &&
                (node.type == ir::Scalar::Bool || (node.type == ir::Scalar::Int && !is_column));
  });
  return is_plain;
}

/// Whether a full vector would take two of this processor's registers. Results do not depend on it.
bool has_narrow_vectors() {
  if (const char* forced = std::getenv("ABSIM_NARROW_VECTORS")) return std::string(forced) != "0";
#ifdef __x86_64__
  return !__builtin_cpu_supports("avx512f");
#else
  return false;
#endif
}

bool has_costly_near(const ir::Step& step) {
  bool found = false;
  ir::walk_block(step.code.body, [&](const ir::Stmt& stmt) { found |= is_costly_near(stmt); });
  return found;
}

}  // namespace

std::string name_of(Shape shape) {
  return std::array{"cpu", "gpu", "fpga"}.at(static_cast<size_t>(shape));
}

std::optional<Shape> shape_named(const std::string& name) {
  for (const Shape shape : kShapes) {
    if (name == name_of(shape)) return shape;
  }
  return std::nullopt;
}

Width choose_width(const ir::Program& program, const ir::Step& step, Shape shape) {
  if (shape == Shape::Gpu) return {1, "one work-item for each row"};
  if (shape == Shape::Fpga) return {1, "one pipeline for all rows"};
  const analysis::Effects effects = analysis::effects_of(program, step);
  if (std::string reason = obstacle(program, step, effects); !reason.empty()) return {1, reason};

  const std::optional<Patterned> twin = patterned(program, step);
  bool has_doubles = false;
  ir::walk_nodes((twin ? twin->step : step).code.body, [&](const ir::Node& node) {
    has_doubles |= node.type == ir::Scalar::Float64 && !node.is_invariant;
  });
  // Agents on a grid mostly wait for the places that they look up, and wider vectors wait for more
  // at once.
  const bool looks_up = !program.populations[step.population].is_place() && !effects.has_near &&
                        (effects.has_locate || effects.has_on);
  const int lanes = has_doubles && !looks_up ? 8 : 16;
  if (twin) return {lanes, "agents on a lattice share a pattern of neighbours"};
  if (program.populations[step.population].is_place() &&
      program.space.kind == ir::Space::Kind::Grid) {
    // A grid whose width only the run decides is taken to be wide.
    const ir::Expr& width = program.space.size[0];
    const int64_t interior =
        is_literal(width) ? width->value.integer - 2 * int64_t{step.stencil[0]} : INT32_MAX;
    if (interior >= kByteLanes && is_plain_bytes(step)) return {kByteLanes, "a stencil over bytes"};
    if (interior < lanes) return {1, "the grid is narrower than a vector"};
    return {lanes, "a stencil over neighbouring places of a line"};
  }
  if (path_of(program, step)) return {lanes, "agents are regrouped by the path that they take"};
  if (!lane_searches_in(program, step).empty())
    return {lanes, "agents that lie apart search by themselves"};
  // Each lane computes with the candidates of all lanes. A vector that spans two registers has more
  // candidates, and is no faster at each.
  if (has_narrow_vectors() && has_costly_near(step))
    return {lanes / 2, "neighbouring agents share costly candidates, in narrow vectors"};
  return {lanes,
          effects.has_near ? "neighbouring agents share their candidates" : "rows are independent"};
}

}  // namespace absim::codegen
