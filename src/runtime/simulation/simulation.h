// One run of a model, a timestep at a time. Every rank makes the same calls.
#pragma once

#include <optional>

#include "cluster/ordering.h"
#include "interpreter/interpreter.h"
#include "io/readers/input_file.h"
#include "runtime/dispatch/log.h"
#include "runtime/dispatch/settings.h"
#include "runtime/kernels/device_pool.h"
#include "runtime/simulation/archive.h"
#include "support/stopwatch.h"

namespace absim::runtime {

struct Settings {
  uint64_t seed = 0;
  std::optional<int32_t> timesteps;
  std::map<std::string, readers::InputFile> inputs;
  std::string file_prefix;  // put before log.csv and the files of `save`
  dispatch::Settings dispatch;
};

/// The same on every rank.
struct Counts {
  int64_t agent_steps = 0;  // since the run was last resumed
  int64_t conflict_rounds = 0;
  int64_t rollbacks = 0;
  int64_t standing_conflicts = 0;
};

class Simulation : private interpreter::Host {
 public:
  /// Without a `pool`, the interpreter runs the step functions too.
  Simulation(ir::Program& program, Settings settings, const cluster::Communicator& ranks,
             DevicePool* pool);

  /// Runs main up to its `simulate`.
  void set_up();
  /// Instead of `set_up`. main runs again for the sake of its variables, but makes no agents.
  void restore(const results::Hdf5File& checkpoint);
  void save_state(results::Hdf5File& checkpoint);

  /// Repartitions if the slowest rank is more than `threshold` behind the mean; 0 never does.
  void balance(double threshold);
  bool is_done() const { return has_stopped_ || timestep() >= timesteps_; }
  /// Runs one timestep, or more up to `until` if the device can do that by itself. A long timestep
  /// of an event model takes several calls, between which a checkpoint can be written.
  void advance(int32_t until);
  bool is_within_timestep() const { return paused_.has_value(); }

  /// Runs the rest of main.
  void finish();

  const ir::Program& program() const { return context_.program; }
  const Settings& settings() const { return settings_; }
  int32_t timestep() const { return context_.timestep; }
  int32_t timesteps() const { return timesteps_; }
  const OutputLog& output_log() const { return output_log_; }
  Metrics metrics() const;
  const dispatch::Log& decisions() const { return decisions_; }
  Counts counts() const;
  int64_t size(int population) const { return ranks_.total(world_->size(population)); }

  /// Ids, then the members, in ascending id.
  cluster::Slice collect(int population);
  /// Ids, then the rank that has each.
  cluster::Slice owners(int population);
  /// Step functions see the new values from the next timestep on.
  ir::Column& global_to_change(int global);

 private:
  void run_main_to_simulate();
  State state() { return {context_.program, *world_, births_, output_log_, paused_, ranks_}; }
  void run_schedule(int32_t until);
  /// False if it has paused before the end of the timestep.
  bool run_events(const ir::Events& times);
  /// "1,000 Cell agents, 20 Patch places".
  std::string describe_contents() const;
  void limit_queued_timesteps();
  /// Returns the stage that is next.
  size_t run_steps(size_t first, int32_t until);
  void deliver(const OutboxRows& appended);
  void post_sent();
  void run_sequential(const ir::Function& function);
  void resolve_conflicts(const ir::Conflicts& conflicts);
  void run_on_host(interpreter::Frame& frame, std::span<const ir::Stmt> block,
                   const std::string& where);

  ir::Cell perform(const ir::Stmt& stmt, std::span<const ir::Cell> args) override;
  void create(int step, int64_t count);
  void load(int population, const std::string& input);
  ir::Cell reduce(int population, int column, ExactReduction reduction, ir::Scalar as);
  ir::Cell seconds_of_timestep() const;
  void save(const std::string& path);

  Settings settings_;
  cluster::Communicator ranks_;
  interpreter::Context context_;
  interpreter::Frame main_;
  dispatch::Log decisions_;
  std::unique_ptr<World> world_;
  BirthQueue births_;
  OutputLog output_log_;
  std::optional<PausedInterval> paused_;
  events::Batch sent_;  // by main or a sequential step, since the last post
  std::vector<std::function<void()>> place_setters_;  // places exist only once main has set up
  Counts counts_;                                     // with this rank's agent-steps only
  cluster::MessageCounts message_counts_;             // of the timesteps, without set-up or output
  Stopwatch timestep_watch_;
  Stopwatch batch_watch_;
  int batch_ = 1;
  int queued_ = 0;
  int32_t timesteps_ = 0;
  int32_t balanced_at_ = 0;
  bool is_restoring_ = false;
  bool has_stopped_ = false;
};

}  // namespace absim::runtime
