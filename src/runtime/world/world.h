// The agents and places of a run, wherever they are kept: on devices, or in the interpreter.
#pragma once

#include <map>
#include <string>

#include "ir/program.h"
#include "runtime/events/batch.h"
#include "runtime/space/neighbour_order.h"
#include "runtime/world/exact_reduction.h"

namespace absim::runtime {

/// This rank's rows in each outbox that any rank has rows in. A world may deliver newborns itself,
/// and then leaves them out.
using OutboxRows = std::map<int, ir::Table>;

/// Seconds or counts by name, for one rank.
using Metrics = std::map<std::string, double>;

/// Stages of the schedule that have been run in one go.
struct StagesRun {
  int64_t stages = 0;
  int64_t agent_steps = 0;  // of the timesteps that began meanwhile
  std::vector<OutboxRows> appended;
};

struct EventProgress {
  double reached = 0;  // all events before this time have been handled
  OutboxRows records;
};

/// A statistic while it is being computed.
struct Reducing {
  ir::Statistic of;
  std::vector<ExactReduction> groups;
};

/// Members that only look at this rank's rows, events or faults are local, and all others
/// collective.
class World {
 public:
  virtual ~World() = default;

  /// Takes whole rows of agents from any rank; they find their owners by themselves. Newborns are
  /// `local`: most are on their owner already, or on a neighbour of it.
  virtual void insert(int population, const ir::Table& rows, bool local) = 0;

  /// Runs a creating step for `count` new agents in all.
  virtual void create(int step, int64_t first_id, int64_t count) = 0;

  /// Partitions the space among the ranks, once main has made its agents, and makes the places as
  /// zeros. There is an order for each population.
  virtual void open(const std::vector<space::NeighbourOrder>& orders) = 0;

  /// Replaces the orders that `open` was given.
  virtual void set_orders(const std::vector<space::NeighbourOrder>& orders) = 0;

  /// Takes a row for each place, from any rank: its id, and then all its columns.
  virtual void set_places(int population, ir::Table rows) = 0;
  /// Takes rows from any rank, between timesteps: the id of an agent or place that exists, as a
  /// long, and then its new values in the `columns`.
  virtual void update(int population, std::span<const int> columns, ir::Table rows) = 0;

  /// Takes the distinct ids of living agents from any rank, between timesteps.
  virtual void remove(int population, ir::Column ids) = 0;

  /// Of a graph.
  virtual ir::Partition partition() const = 0;

  /// Launches are queued, so a fault may be thrown only by a later call.
  virtual OutboxRows run(int step) = 0;
  /// Runs stages of the schedule from stage `first`: at least one, and no more than `most`. They
  /// may reach into later timesteps.
  virtual StagesRun run_stages(size_t first, int64_t most) = 0;

  /// Those that steps have left on the device, and that a wait has since brought to the host. They
  /// come before any that a later call has returned.
  virtual std::vector<OutboxRows> take_records() { return {}; }
  /// The step that must be run next to handle messages, if any are waiting.
  virtual std::optional<int> next_handler() const = 0;

  /// Takes events from any rank, once the world is open.
  virtual void post(const events::Batch& events) = 0;
  /// Handles those from one time up to another, or fewer if that takes much more than `seconds`.
  virtual EventProgress run_events(double from, double to, double seconds) = 0;
  /// This rank's.
  virtual events::Batch pending() const = 0;
  virtual int64_t pending_count() const = 0;

  virtual void begin_timestep(int32_t /*timesteps_left*/) {}
  virtual void end_timestep() {}

  /// After a roll-back: the next round of conflict resolution need only look near its agents.
  virtual void mark_rivals(const ir::Conflicts& conflicts) = 0;

  /// Shares the space out anew if that pays. `left` is the rest of the run, in multiples of the
  /// time since the last call.
  virtual void balance(double threshold, double left) = 0;

  /// Adds this rank's rows to some statistics of one population, in one pass.
  virtual void reduce(std::span<Reducing* const> all) = 0;

  /// In the same order for all columns.
  virtual ir::Column own_values(int population, int column) = 0;

  /// Waits for the work so far, and throws if a step function has faulted.
  virtual void synchronise() = 0;

  /// For the step of a survey, which may have faulted on this rank alone. If it has on any, all
  /// must call `throw_fault`.
  virtual bool has_faulted() { return false; }
  virtual void throw_fault() {}

  /// The first `columns` of this rank's rows, in any order. Places get their ids as a first column.
  virtual ir::Table collect(int population, int columns) = 0;

  /// The rows that this rank owns.
  virtual int64_t size(int population) const = 0;

  virtual Metrics metrics() const = 0;
  /// By the names of the steps, which are the same on all ranks.
  virtual Metrics step_seconds() const { return {}; }
};

}  // namespace absim::runtime
