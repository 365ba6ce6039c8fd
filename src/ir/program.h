// A checked model: everything that the interpreter, the emitter and the engine need to run it.
#pragma once

#include <algorithm>
#include <array>
#include <deque>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "ir/function.h"
#include "ir/graph.h"
#include "ir/named_table.h"
#include "ir/type.h"
#include "support/source.h"

namespace absim::ir {

/// Single precision holds every whole number up to this one.
constexpr int32_t kExactInSingle = 1 << 24;

struct Space {
  enum class Kind { None, Continuous, Grid, Graph };

  Kind kind = Kind::None;
  int dimensions = 0;  // on a graph, a position is (element, offset)
  std::array<double, 3> min{};
  std::array<double, 3> max{};
  double granularity = 0;
  bool periodic = false;

  /// Places along each axis of a grid; for a graph, size[0] vertices or elements.
  std::array<int32_t, 3> size{1, 1, 1};
  Graph graph;                // empty for an `env` array
  std::vector<int> elements;  // the globals of an `env` array
  /// How its elements connect and how much work each will be, if its reader knows.
  Graph links;
  std::vector<int64_t> loads;

  /// The axis of a position that an axis of the index follows. On a graph a row is an element.
  int position_axis(int index_axis) const {
    if (index_axis >= dimensions) return 0;  // any column will do, as its scale is 0
    return kind == Kind::Graph ? 1 - index_axis : index_axis;
  }
  int64_t places() const { return int64_t{size[0]} * size[1] * size[2]; }

  int64_t coordinate(int64_t place, int axis) const {
    for (int before = 0; before < axis; ++before) place /= size[before];
    return place % size[axis];
  }
  /// Places are stored and sent in tiles: a line along x of a grid, or one vertex.
  int32_t tile_places() const { return kind == Kind::Grid ? size[0] : 1; }
  int32_t tiles() const { return static_cast<int32_t>(places() / tile_places()); }
};

struct ColumnSpec {
  std::string name;  // the engine's own start with '_'
  Scalar type = Scalar::Int;
  int width = 1;
  int copy_of = -1;  // a new agent starts with that column's value in this one
};

Table empty_table(const std::vector<ColumnSpec>& columns);

/// An agent or place type. Its columns are the stored leaves of its type, then the engine's.
struct Population {
  static constexpr int kId = 0;  // the first leaf of every agent; places store none

  TypePtr type;
  std::vector<ColumnSpec> columns;
  int declared = 0;   // how many columns are leaves
  int position = -1;  // the column of x; y and z follow
  int capacity = -1;
  int colour = -1;  // the function `getColor`, if the checker was asked for it

  const std::string& name() const { return type->name; }
  bool is_place() const { return type->kind == Type::Kind::Place; }
  bool has_position() const { return position >= 0; }

  /// Widens rows of declared columns into whole rows.
  Table completed(Table rows) const;
};

/// One leaf of a constant array, an input table, an `env` array or a global variable.
struct Global {
  std::string name;
  Column values;
  bool is_constant = true;
};

struct RecordStream {
  std::string name;
  TypePtr type;
};

/// Rows that a step function appends: newborn agents, records or events. The first two columns give
/// the parent's id and the row's number among that parent's, and the leaves follow.
struct Outbox {
  static constexpr int kParent = 0;
  static constexpr int kOrder = 1;
  static constexpr int kLeaves = 2;

  // An event has these between its order and its leaves.
  static constexpr int kTime = 2;
  static constexpr int kDepth = 3;
  static constexpr int kTarget = 4;
  static constexpr int kEventLeaves = 5;

  int population = -1;
  int record = -1;
  std::string event;    // the name of its type
  std::string handler;  // of that event
  std::vector<ColumnSpec> columns;
};

/// A function that runs once for each agent or place of a population.
struct Step {
  Function code;
  int population = -1;
  bool creates = false;
  bool handles = false;          // runs once for each event, and changes its place at once
  bool is_internal = false;      // made by the checker, for a merge, migration or conflicts
  std::array<int, 3> stencil{};  // how far StencilX and the offsets of a Locate reach
  std::optional<int> placement;
};

/// Rounds of `judge`, then `roll_back`, until `judge` sets `returns` for nobody.
struct Conflicts {
  int population = -1;
  int judge = -1;
  int roll_back = -1;
  int asleep = -1;  // columns: judge skips agents that are asleep
  int returns = -1;
  int standing = -1;
  int radius = -1;  // a global; on a graph, rivals share an element instead
};

/// In a model with events, a timestep is `every` long.
struct Events {
  int step = -1;  // all the handlers
  double until = 0;
  double every = 0;
  double lookahead = 0;

  double end_of(int32_t timestep) const { return std::min((timestep + 1.0) * every, until); }
};

struct Stage {
  enum class Kind { Step, Sequential, Conflicts, Events };

  Kind kind = Kind::Step;
  int index = -1;  // into `steps` or `functions`
};

struct Program {
  Source source;
  Scalar real = Scalar::Float64;
  Space space;
  std::vector<Population> populations;
  std::vector<Global> globals;
  std::vector<Outbox> outboxes;
  std::vector<RecordStream> records;
  std::vector<ColumnSpec> series;

  std::deque<Step> steps;
  std::deque<Function> functions;  // sequential steps and recursive functions
  std::vector<Stage> schedule;     // one timestep
  std::optional<Conflicts> conflicts;
  std::optional<Events> events;

  /// The first `simulate_at` statements of main come before `simulate`, and leave its count in
  /// the variable `timestep_count`.
  Function main;
  size_t simulate_at = 0;
  int timestep_count = -1;

  std::vector<std::string> faults;  // messages, with {} for the value
  std::vector<Scalar> fault_types;
  std::vector<SourceRange> locations;

  std::map<std::string, std::string> params;  // as resolved
  std::vector<std::string> inputs;            // the names that a scenario can give files for
  std::vector<std::string> files;             // that those inputs named in turn
  std::map<std::string, NamedTable> sheets;   // inputs that a reader has derived from others
  std::map<std::string, std::string> names;   // of the rows of some of those, one on each line
  std::vector<std::string> warnings;
};

/// A failed Check.
struct Fault {
  int kind = 0;
  int location = 0;
  Cell value;
};

/// The message for the user; `context` says where the run was.
std::string describe(const Program& program, const Fault& fault, const std::string& context);

/// "in step function 'move', timestep 3".
std::string describe(const Step& step, int64_t timestep);
/// The context of a fault in a step function.
std::string describe(const Program& program, const Step& step, int64_t timestep, int64_t id);

}  // namespace absim::ir
