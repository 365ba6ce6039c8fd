// A kernel's parameters. Each is added when the body first mentions it, and the engine binds them
// from the same list.
#pragma once

#include <compare>
#include <map>
#include <vector>

#include "analysis/effects.h"
#include "codegen/global_layout.h"
#include "codegen/text.h"
#include "ir/program.h"

namespace absim::codegen {

/// Every kernel takes a Launch and the Status, then these.
struct Argument {
  enum class Kind {
    Column,     // `column` of population `index`, before the step
    Result,     // `column` of the stepped population, after it
    State,      // of the stepped agents' rows
    NextState,  // a copy of that, for removals
    OwnLines,   // the number of each stepped line; on a graph, the vertex in each row
    LineCuts,
    Globals,         // the first buffer that GlobalLayout describes
    ConstantTables,  // the second
    Constant,        // constant `index`
    Table,           // the table `index` of that layout
    Index,           // of population `index`, by value
    Starts,          // the first row in each of its cells
    Patterns,        // of its neighbours, as in kernels/patterns.cl
    Tiles,           // the first row of each of its tiles, or -1 if the rank does not hold the tile

    Wanted,     // flags for the tiles that were missed
    Outbox,     // `column` of outbox `index`
    Messages,   // `column` of the messages of outbox `index` that are being handled
    Distant,    // `column` of the rows of population `index` that can be fetched
    IdMap,      // of those rows
    Roster,     // `index`
                // On a graph.
    EdgeArray,  // `column` of edge list `index`
    RowMap,
    WantedVertices,
    Marks,    // of the step's idle loop number `column`, which follows edge list `index`
    Readers,  // of the ghosts in edge list `index`, as in kernels/graph.cl
              // Of handlers.
    Inbox,    // the events, by place and then in order
    Sent,
    Saved,  // the written columns before each event, a long for each scalar
  };

  Kind kind = Kind::Column;
  int index = 0;
  int column = 0;

  bool operator==(const Argument&) const = default;

  /// Whether the kernel reads it from the globals as it starts, and hands it to its body.
  bool is_looked_up() const { return kind == Kind::Constant || kind == Kind::Table; }
};

struct StepKernel {
  std::string name;
  int lanes = 1;
  bool creates = false;
  bool is_launched = true;  // if not, it need not be compiled
  ir::Expr pattern_radius;  // an invariant, if it takes Patterns
  bool by_lines = false;    // Launch::rows counts lines of the grid
  size_t saved_words = 0;   // for each event
  size_t text_size = 0;     // a guide to how long it takes to compile
  std::vector<Argument> arguments;
  analysis::Effects effects;
};

class Signature {
 public:
  Signature(const ir::Program& program, const ir::Step& step, const GlobalLayout& layout,
            bool is_on_chip)
      : layout(layout), program_(program), step_(step), is_on_chip_(is_on_chip) {}

  const GlobalLayout& layout;

  Names names;

  std::string name(const Argument& argument);
  /// A literal or a constant as C.
  std::string invariant(const ir::Expr& expr);

  /// Those that the engine binds.
  std::vector<Argument> kernel_arguments() const;

  enum class Of {
    Kernel,
    Loop,  // a plain function with a kernel's parameters, which the fpga shape calls
    Body,  // also takes what is looked up
  };

  /// The parameters, one on each line; and their names, to pass them on. Only a kernel's pointers
  /// are `restrict`: Oclgrind cannot run what an inlined function's would leave behind.
  std::string parameters(Of function) const;
  std::string call(Of function) const;

  /// Declares the arguments that are looked up.
  void look_up(Text& out);

 private:
  /// The type and a name.
  std::pair<std::string, std::string> describe(const Argument& argument) const;
  Argument buffer_of_table(int table) const;

  const ir::Program& program_;
  const ir::Step& step_;
  bool is_on_chip_;
  std::vector<Argument> arguments_;
  std::vector<std::string> argument_names_;
};

}  // namespace absim::codegen
