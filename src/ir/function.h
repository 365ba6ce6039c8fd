// Statements and functions of the IR. Control flow is structured: the only jump leaves an
// enclosing construct, which is what lets the emitter turn it into lane masks.
#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "ir/expr.h"

namespace absim::ir {

struct Stmt;
using Block = std::vector<Stmt>;

struct Stmt {
  enum class Kind : uint8_t {
    Declare,  // `variable` = args[0], or zeros
    Assign,   // storage args[0] = args[1]
    If,       // args[0], body, otherwise
    Scope,    // body, which Leave(label) ends
    Leave,    // `label`
    Check,    // unless args[0], fault number `index` about value args[1] at location args[2]

    // Leave(label) ends a loop, and Leave(label + 1) its iteration.
    Loop,  // body, for ever
    For,   // `variable` from args[0] up to args[1]. If `index` is set, these are the stepped
           // vertex's own edges in that list
    Near,  // `variable` over rows of population `index`, in neighbour order: at least those within
           // radius args[0] of the point args[1...]. The body ends in an If that tests the
           // distance. With no point, exactly those in the pattern of that radius, and no test
    On,    // `variable` over the rows on the place or element at coordinates args[0..2]: all, or
           // those from the offset args[3] on, or if args[4] those before it, backwards

    // Step functions only.
    Locate,        // declares `variable`: the first row of line args[0] of the places `index`. A
                   // stencil adds the line's offsets along y and z from the stepped place. With
                   // just one more arg, it is the row at that x
    LocateVertex,  // declares `variable`: the row of vertex args[0], for places and edges alike.
                   // With an `index`, it only reads those places, and a pass may make it a Fetch
    LocateEdges,   // declares `variable`: the row args[0], once the rank holds its edges
    Fetch,   // declares `variable`: the Distant row of the id args[0] in population `index`, or -1
    Append,  // a row args to outbox `index`; an array is given by its first element
    Remove,

    // The host only.
    Call,       // function `index`; args are its parameters, then the storage for its results
    Add,        // to population `index`: the leaves args[1...], entering at timestep args[0]
    Create,     // args[0] agents, made by step `index`
    Load,       // agents of population `index` from the input `text`
    Run,        // the step function `index` among those that main calls
    Survey,     // computes survey `index`; args are what its CountEqual statistics compare with
    Reduce,     // declares `variable`: `reduction` of group args[0] of statistic `index`, as last
                // computed. A quantile has its fraction in args[1]
    ExecTime,   // declares `variable`
    LogCsv,     // args
    LogSeries,  // args to series `index`
    Print,      // the PrintedLine `index`, whose numbers are the args
    Send,       // a row args of outbox `index`
    Save,       // to the file `text`
    Stop,
  };

  /// SumFits is 1 if the exact sum of a column of longs fits in a long, and otherwise 0.
  /// Variance is read from a Sum, whose next statistic must be the sum of the Squares.
  enum class Reduction : uint8_t {
    Count,
    CountEqual,
    Sum,
    SumFits,
    Mean,
    Min,
    Max,
    Squares,
    Variance,
    Quantile
  };

  Kind kind = Kind::Scope;
  Reduction reduction = Reduction::Count;
  int variable = -1;
  int label = -1;
  int index = -1;
  std::vector<Expr> args;
  Block body;
  Block otherwise;
  std::string text;

  bool is_loop() const { return kind >= Kind::Loop && kind <= Kind::On; }
  bool follows_pattern() const { return kind == Kind::Near && args.size() == 1; }
  bool starts_at_offset() const { return kind == Kind::On && args.size() == 5; }
  bool is_stencil() const { return kind == Kind::Locate && args.size() == 3; }
  bool locates() const { return kind >= Kind::Locate && kind <= Kind::Fetch; }
  /// Of a For whose bounds are literals.
  std::optional<int64_t> literal_turns() const {
    if (kind != Kind::For || !is_literal(args[0]) || !is_literal(args[1])) return std::nullopt;
    return std::max<int64_t>(args[1]->value.integer - args[0]->value.integer, 0);
  }
  bool follows_own_edges() const { return kind == Kind::For && index >= 0; }
};

struct Variable {
  std::string name;  // the model's, where it has one; not unique
  Scalar type = Scalar::Int;
  int length = 0;  // 0 for a scalar
};

/// All calls are inlined, except recursive ones, which only the host may make.
struct Function {
  std::string name;
  std::vector<Variable> variables;
  std::vector<int> parameters;
  std::vector<int> results;
  Block body;
  int labels = 0;
  bool is_on_call = false;  // only a program that embeds absim can run it
};

/// Calls `visit` for every statement, outer ones first.
template <typename AnyBlock, typename Visit>
void walk_block(AnyBlock& block, const Visit& visit) {
  for (auto& stmt : block) {
    visit(stmt);
    walk_block(stmt.body, visit);
    walk_block(stmt.otherwise, visit);
  }
}

/// Calls `visit` for every node of every expression.
template <typename Visit>
void walk_nodes(const Block& block, const Visit& visit) {
  walk_block(block, [&](const Stmt& stmt) {
    for (const Expr& arg : stmt.args) walk(arg, visit);
  });
}

}  // namespace absim::ir
