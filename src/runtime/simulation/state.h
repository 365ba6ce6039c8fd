// Everything that changes as a model runs, which is what a checkpoint holds. With its Program and
// Bindings, it decides the rest of the run.
#pragma once

#include <memory>
#include <optional>

#include "ir/bindings.h"
#include "runtime/simulation/birth_queue.h"
#include "runtime/simulation/output_log.h"
#include "runtime/world/world.h"

namespace absim::runtime {

/// The part of an event model's timestep that has been done, while that timestep is paused.
struct PausedInterval {
  double reached = 0;
  OutboxRows records;  // they are numbered once the interval is whole
};

struct Counts {
  int64_t agent_steps = 0;  // since the run was last resumed
  int64_t conflict_rounds = 0;
  int64_t rollbacks = 0;
  int64_t standing_conflicts = 0;
};

/// The lattice that a population stood on as the run began, for searches of up to `radius`.
struct FoundLattice {
  double radius = 0;
  double spacing = 0;  // 0 if there was none
};

/// The values of some globals, by their index.
using GlobalValues = std::map<int, ir::Column>;

struct State {
  ir::Variables variables;
  BirthQueue births;
  OutputLog output_log;
  std::unique_ptr<World> world;  // the agents, places and pending events
  std::optional<PausedInterval> paused;
  Counts counts;  // with this rank's agent-steps only
  bool has_stopped = false;
  ir::EventTimes times;
  std::map<int, FoundLattice> lattices;  // by population

  /// The globals that each of main's calls has changed. A resumed run goes through main again
  /// without making the calls, and takes these in their place.
  std::map<int, GlobalValues> changed_by_calls;

  int64_t calls_out_of_turn = 0;  // since the last timestep, by a program that steers the run
};

}  // namespace absim::runtime
