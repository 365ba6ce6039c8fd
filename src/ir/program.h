// A model, checked and lowered. A Program holds no data: no param's value, table, graph or seed.
// Those are in the Bindings, so one Program and its kernels serve every run of a model.
#pragma once

#include <array>
#include <deque>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "ir/definition.h"
#include "ir/function.h"
#include "ir/schedule.h"
#include "ir/space.h"
#include "ir/type.h"
#include "support/source.h"

namespace absim::ir {

struct ColumnSpec {
  std::string name;  // the engine's own start with '_'
  Scalar type = Scalar::Int;
  int width = 1;
  int copy_of = -1;         // a new agent starts with that column's value in this one
  bool is_scratch = false;  // it is read only straight after the step that writes it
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
  int colour = -1;  // the function `getColor`, if it was asked for

  const std::string& name() const { return type->name; }
  bool is_place() const { return type->kind == Type::Kind::Place; }
  bool has_position() const { return position >= 0; }

  /// Widens rows of declared columns into whole rows.
  Table completed(Table rows) const;
};

/// A scalar that has one value throughout a run, such as a param or the width of the grid.
struct Constant {
  std::string name;
  Scalar type = Scalar::Int;
  int definition = -1;  // in the prologue
};

/// One leaf of a constant array, an input table, an `env` array or a global variable.
struct Global {
  std::string name;
  Scalar type = Scalar::Int;
  bool is_constant = true;
  int length = 1;       // of its leaf; leaves of one variable with equal lengths are equally long
  int definition = -1;  // in the prologue; without one it is a single zero
};

struct RecordStream {
  std::string name;
  TypePtr type;
};

/// Messages of one kind to one population. Their first column is the receiver's id. Unless their
/// order is None, the next two are the sender's id and their number among that sender's. A priority
/// may follow, and then their members.
struct Mail {
  enum class Order { None, BySender, ByPriority };  // the highest first, and then by sender
  enum class Fold : int32_t { None, Add, Lower, Raise };

  static constexpr int kReceiver = 0;
  static constexpr int kSender = 1;
  static constexpr int kSerial = 2;
  static constexpr int kPriority = 3;
  // An Inbox has two more columns. The messages of row r are sequence[starts[r]] up to
  // sequence[starts[r + 1]].
  static constexpr int kStarts = -1;
  static constexpr int kSequence = -2;

  std::string name;
  int receiver = -1;
  Order order = Order::BySender;
  int step = -1;             // which handles them
  bool is_declared = false;  // by the model, whose names may be the same as the engine's
  /// If all that the step does is to fold their one member into an int `column`, devices do so
  /// without sorting them.
  Fold fold = Fold::None;
  int column = -1;

  int first_member() const { return order == Order::None ? 1 : (order == Order::BySender ? 3 : 4); }
};

/// Rows that a step function appends. For newborn agents, records, events and printed lines, the
/// first two columns give the parent's id and the row's number among that parent's, and the leaves
/// follow.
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
  std::optional<Mail> mail;
  int requested = -1;  // the one column holds ids of this population, which a step is about to read
  int printed = -1;    // the rows are the numbers of this PrintedLine
};

/// A function that runs once for each agent or place of a population.
struct Step {
  Function code;
  int population = -1;
  bool creates = false;
  bool handles = false;          // runs once for each event, and changes its place at once
  bool is_internal = false;      // added by lowering, for a merge, migration or conflicts
  std::array<int, 3> stencil{};  // how far StencilX and the offsets of a Locate reach
  std::optional<int> placement;
  int inbox = -1;  // the outbox whose messages it handles
  /// A step that only lists the ids that this one may Fetch, if they can be known beforehand.
  int requests = -1;
  bool is_request = false;
  /// A step that claims runs twice. This is the step of the first run, which leaves what its
  /// searches have found in the `found_columns`.
  int first_run = -1;
  std::set<int> found_columns;
  bool is_of_survey = false;  // the ranks learn of its faults together with the statistics
};

/// The ids of a population in ascending order, for a random choice among them. As longs, it holds
/// their number, then the first if they are consecutive, or else -1 and all of them.
struct Roster {
  static constexpr int kIds = 2;

  int population = -1;
  int column = -1;  // if set, only the rows that are true in it
};

/// A reduction of a column, for each group of rows.
struct Statistic {
  Stmt::Reduction reduction = Stmt::Reduction::Count;
  int population = -1;
  int column = -1;  // none for a Count
  int keys = -1;    // a column with each row's group, or -1 to leave the row out
  int groups = 1;
};

/// Statistics that are computed together.
struct Survey {
  std::vector<int> statistics;
  std::map<int, int> steps;  // by population: the step that first writes the columns of expressions
};

/// Rounds of `judge`, then `roll_back`, until `judge` sets `returns` for nobody.
struct Conflicts {
  int population = -1;
  int judge = -1;
  int roll_back = -1;
  int skipped = -1;  // columns: judge passes over agents that are skipped
  int returns = -1;
  int standing = -1;
  int radius = -1;  // a global; on a graph, rivals share an element instead
};

/// The times are invariants, with the meanings that they have in EventTimes.
struct Events {
  int step = -1;  // all the handlers
  Expr until;
  Expr every;
  Expr lookahead;
  Expr intervals;
  int now = -1;  // a global that holds the simulated time outside handlers, if the model reads it
};

/// One way in which a Check can fail.
struct FaultKind {
  std::string message;  // with {} for the value at fault, and perhaps {limit}
  Scalar type = Scalar::Int;
  Expr limit;  // an invariant, or null
};

/// The form of a line that `print` writes.
struct PrintedLine {
  struct Number {
    Scalar type = Scalar::Int;
    std::vector<std::string> enumerators;  // the names of its values, if it is an enum

    bool operator==(const Number&) const = default;
  };

  std::string text;  // with a line break in the place of each number
  std::vector<Number> numbers;

  bool operator==(const PrintedLine&) const = default;
};

struct Program {
  Source source;
  Scalar real = Scalar::Float64;
  SpaceDeclaration space;
  std::deque<Definition> prologue;  // each uses only the results of those before it
  std::vector<Constant> constants;
  std::vector<Population> populations;
  std::vector<Global> globals;
  std::vector<Outbox> outboxes;
  std::vector<RecordStream> records;
  std::vector<ColumnSpec> series;

  std::deque<Step> steps;
  std::deque<Function> functions;  // sequential steps and recursive functions
  std::vector<Roster> rosters;
  std::vector<Statistic> statistics;
  std::vector<Survey> surveys;
  std::vector<PrintedLine> printed_lines;

  Schedule schedule;                             // one timestep
  std::vector<Stage> stages;                     // the same, lowered
  std::vector<ScheduleNode> called;              // the step functions that main calls
  std::map<std::string, ScheduleNode> callable;  // all step functions, by name
  int deliveries = -1;  // a global that counts the runs of handlers, and keys their draws
  std::optional<Conflicts> conflicts;
  std::optional<Events> events;

  /// The first `simulate_at` statements of main come before `simulate`, and leave its count in
  /// the variable `timestep_count`.
  Function main;
  size_t simulate_at = 0;
  int timestep_count = -1;

  std::vector<FaultKind> faults;
  std::vector<SourceRange> locations;
  std::vector<std::string> warnings;

  // A new constant or global gets its value from the definition that lists it as a result.
  Expr add_constant(const std::string& name, Scalar type);
  Expr add_global(Global global);
  void define(Definition definition);

  /// A literal or a constant that equals `value`, which the prologue must be able to compute.
  Expr define_constant(const Expr& value, std::string name = "");

  Expr constant(int index) const;
  Expr global_element(int global, const Expr& offset = integer(0)) const;

  /// The definitions whose results this one reads.
  std::set<int> dependencies(const Definition& definition) const;
};

}  // namespace absim::ir
