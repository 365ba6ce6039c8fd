// The data that one run gives a Program: its params, its inputs, and all that follows from them.
// Nothing here changes while the run goes on.
#pragma once

#include <algorithm>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "ir/named_table.h"
#include "ir/program.h"

namespace absim::ir {

/// In a model with events, a timestep is `every` long.
struct EventTimes {
  double until = 0;
  double every = 0;
  double lookahead = 0;
  // The timesteps are counted off from this one and its start. A branch with another `every` moves
  // them to where it begins.
  int32_t first_timestep = 0;
  double origin = 0;

  double end_of(int32_t timestep) const {
    return std::min(origin + (timestep - first_timestep + 1.0) * every, until);
  }

  /// The number of timesteps after which the time is `until`.
  int32_t timesteps() const;
};

/// What a reader has made of its files.
struct ReaderOutput {
  std::map<std::string, NamedTable> tables;
  std::set<std::string> map_tables;          // those that go under /map in the results
  std::map<std::string, std::string> names;  // of the rows of some tables, one on each line
  std::vector<std::string> files;            // all that were read
};

struct Bindings {
  uint64_t seed = 0;
  std::vector<Cell> constants;
  std::vector<Column> globals;  // of one that can change, its first value
  Space space;
  EventTimes times;
  std::map<std::string, std::string> params;  // every param, as text
  ReaderOutput read;
  std::vector<std::string> warnings;

  Cell value_of(const Expr& invariant) const;
};

struct BoundProgram {
  Program program;
  Bindings bindings;

  std::vector<std::string> warnings() const;
};

/// What host code can change: the part of a run's state that lies outside the agents.
struct Variables {
  Variables() = default;
  /// As they are when main starts.
  Variables(const Program& program, const Bindings& bindings);

  int32_t timestep = 0;
  uint64_t seed = 0;            // the run's, except while a step function is called out of turn
  std::vector<Column> globals;  // empty for those that are constant
  std::vector<bool> changed;    // for each global: since it was last copied to the devices
};

inline const Column& values_of(int global, const Program& program, const Bindings& bindings,
                               const Variables& variables) {
  return (program.globals[global].is_constant ? bindings.globals : variables.globals)[global];
}

}  // namespace absim::ir
