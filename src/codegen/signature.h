// A kernel's parameters. Each is added when the body first mentions it, and the engine binds them
// from the same list.
#pragma once

#include <compare>
#include <map>
#include <vector>

#include "analysis/effects.h"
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
    OwnTiles,   // the tile of each stepped line or vertex
    Globals,
    Index,     // of population `index`, by value
    Starts,    // the first row in each of its cells
    Patterns,  // of its neighbours, as in kernels/patterns.cl
    Tiles,     // the first row of each of its tiles, or -1 if the rank does not hold the tile
    Wanted,    // flags for the tiles that were missed
    Outbox,    // `column` of outbox `index`
    // Of handlers.
    Inbox,  // the events, by place and then in order
    Sent,
    Saved,  // the written columns before each event, a long for each scalar
  };

  Kind kind = Kind::Column;
  int index = 0;
  int column = 0;

  bool operator==(const Argument&) const = default;
};

struct StepKernel {
  std::string name;
  int lanes = 1;
  double pattern_radius = 0;  // if it takes Patterns
  bool by_lines = false;      // Launch::rows counts lines of the grid
  size_t saved_words = 0;     // for each event
  std::vector<Argument> arguments;
  analysis::Effects effects;
};

class Signature {
 public:
  Signature(const ir::Program& program, const ir::Step& step) : program_(program), step_(step) {}

  Names names;

  std::string name(const Argument& argument);
  const std::vector<Argument>& arguments() const { return arguments_; }

  /// The parameters, one on each line; and their names, to pass them on. Only a kernel's pointers
  /// are `restrict`: Oclgrind cannot run what an inlined function's would leave behind.
  std::string parameters(bool of_kernel) const;
  std::string call() const;

 private:
  /// The type and a name.
  std::pair<std::string, std::string> describe(const Argument& argument) const;

  const ir::Program& program_;
  const ir::Step& step_;
  std::vector<Argument> arguments_;
  std::vector<std::string> argument_names_;
};

/// Where each global that a step function reads lies in the buffer of globals. The members of an
/// array of structs lie side by side, since an agent that reads one usually reads the others.
struct GlobalLayout {
  struct Table {
    size_t offset = 0;
    size_t row_bytes = 0;
    std::map<int, size_t> members;  // from a global to its offset in a row
  };

  explicit GlobalLayout(const ir::Program& program);
  const Table& table_of(int global) const;
  /// A table as the devices hold it.
  static std::vector<std::byte> bytes_of(const ir::Program& program, const Table& table);

  std::vector<Table> tables;
  size_t bytes = 0;
};

}  // namespace absim::codegen
