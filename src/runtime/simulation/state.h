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

struct State {
  ir::Variables variables;
  BirthQueue births;
  OutputLog output_log;
  std::unique_ptr<World> world;  // the agents, places and pending events
  std::optional<PausedInterval> paused;
  Counts counts;  // with this rank's agent-steps only
  bool has_stopped = false;
};

}  // namespace absim::runtime
