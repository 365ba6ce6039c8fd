// Expressions of the IR: immutable trees of scalar operations. They have no effects and cannot
// fail, so they may be evaluated for lanes that are switched off, or not at all.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "ir/column.h"

namespace absim::ir {

enum class Op : uint8_t {
  Literal,
  Constant,  // constant `index`, whose value is in the Bindings

  // Storage. The last operand of all but Variable is an offset into an array, or 0.
  Variable,  // variable `index`
  Element,   // array variable `index`
  Global,    // global `index`
  Network,   // the EdgeArray `column` of edge list `index`, as this rank holds it
  Member,    // `column` of population `index` at the row in operand 0, before this step function
  Distant,   // the same at a row that a Fetch has given
  Inbox,     // `column` of the message in operand 0, among those of outbox `index` being handled
  Roster,    // a long of roster `index`
  Result,    // `column` of the stepped agent after this step function; only assigned

  // What the engine tells a function.
  Row,         // of the stepped agent
  Coordinate,  // of the stepped place, along axis `index`; for a graph, its vertex
  Timestep,
  FirstId,     // of the agents that a `create` makes
  Event,       // `column` of the event being handled, whose outbox is `index`; column -1 is that
  StencilX,    // Coordinate 0 plus operand 0, wrapped into the width in operand 1
  StencilHas,  // whether that sum lies in the grid without wrapping
  Uniform,     // in [0, 1), from (id, stream, draw)
  UpTo,        // in [0, last], from (id, stream, draw, last)

  // Functions of their operands alone.
  Convert,  // a float to an integer truncates and saturates, and NaN becomes 0
  Select,
  Not,
  Negate,
  Add,
  Offset,  // an Add of rows, which cannot wrap
  Subtract,
  Multiply,
  Divide,  // for ints, a zero divisor counts as 1: a Check comes first
  Remainder,
  ShiftLeft,  // by the low five bits of the count, or six for longs
  ShiftRight,
  And,
  Or,
  Xor,
  Less,
  LessEqual,
  Equal,
  NotEqual,
  InRange,  // 0 <= a < b
  Bounded,  // a if InRange(a, b), else 0
  Popcount,
  Abs,
  Sqrt,
  Floor,
  Ceil,
  Round,
  Exp,
  Log,
  Cbrt,
  Sin,
  Cos,
  Tan,
  Asin,
  Acos,
  Atan,
  Sinh,
  Cosh,
  Tanh,
  Atan2,
  Pow,
  Wraparound,
  Shortest,
};

/// A draw is also keyed on the timestep, unless this is its `index`. The draws of handlers are not:
/// their timesteps are only the intervals between reports.
constexpr int kSameInAllTimesteps = 1;

constexpr bool is_storage(Op op) { return op >= Op::Variable && op <= Op::Result; }
constexpr bool is_computed(Op op) { return op >= Op::Convert; }

struct Node;
using Expr = std::shared_ptr<const Node>;

struct Node {
  Op op = Op::Literal;
  Scalar type = Scalar::Int;
  int index = 0;
  int column = 0;
  Cell value;
  std::vector<Expr> operands;
  int size = 1;  // nodes in the tree, shared ones counted each time
  /// Whether it is computed from literals and constants alone, so that it has one value in a run.
  bool is_invariant = false;
};

Expr make(Node node);

/// An operation whose type follows from its operands. Constants are folded.
Expr make(Op op, std::vector<Expr> operands);

Expr literal(Scalar type, Cell value = {});
Expr integer(int64_t value);
Expr boolean(bool value);
Expr number(Scalar type, double value);
Expr convert(Scalar type, const Expr& value);
Expr builtin(Op op, int index = 0);
Expr member(int population, int column, Scalar type, const Expr& row);

/// The storage `count` scalars further along the same array.
Expr advance(const Expr& storage, const Expr& count);

inline Expr operator-(const Expr& a) { return make(Op::Negate, {a}); }
inline Expr operator+(const Expr& a, const Expr& b) { return make(Op::Add, {a, b}); }
inline Expr operator-(const Expr& a, const Expr& b) { return make(Op::Subtract, {a, b}); }
inline Expr operator*(const Expr& a, const Expr& b) { return make(Op::Multiply, {a, b}); }
inline Expr operator/(const Expr& a, const Expr& b) { return make(Op::Divide, {a, b}); }
inline Expr operator%(const Expr& a, const Expr& b) { return make(Op::Remainder, {a, b}); }
inline Expr operator&(const Expr& a, const Expr& b) { return make(Op::And, {a, b}); }
inline Expr operator|(const Expr& a, const Expr& b) { return make(Op::Or, {a, b}); }
inline Expr operator~(const Expr& a) { return make(Op::Not, {a}); }
inline Expr less(const Expr& a, const Expr& b) { return make(Op::Less, {a, b}); }
inline Expr at_most(const Expr& a, const Expr& b) { return make(Op::LessEqual, {a, b}); }
inline Expr equal(const Expr& a, const Expr& b) { return make(Op::Equal, {a, b}); }
inline Expr select(const Expr& c, const Expr& a, const Expr& b) {
  return make(Op::Select, {c, a, b});
}

/// Of a whole number. The usual select would be turned into an intrinsic that Oclgrind lacks.
inline Expr magnitude(const Expr& a) {
  return a * (make(Op::ShiftRight, {a, literal(a->type, {a->type == Scalar::Long ? 63 : 31})}) |
              literal(a->type, {1}));
}

inline bool is_literal(const Expr& e) { return e->op == Op::Literal; }
inline bool is_literal(const Expr& e, int64_t bits) {
  return is_literal(e) && e->value.integer == bits;
}

/// Whether the trees are alike.
bool same(const Expr& a, const Expr& b);

/// The tree with each node for which `replacement` gives something replaced, outer nodes first.
/// Operations whose operands have become literals are folded.
Expr rewrite(const Expr& expr, const std::function<Expr(const Expr&)>& replacement);

/// Calls `visit` for every node of the tree.
template <typename Visit>
void walk(const Expr& expr, const Visit& visit) {
  visit(*expr);
  for (const Expr& operand : expr->operands) walk(operand, visit);
}

}  // namespace absim::ir
