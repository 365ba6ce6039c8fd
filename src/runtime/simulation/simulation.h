// One run of a model, a timestep at a time. Every rank makes the same calls.
#pragma once

#include <optional>

#include "cluster/ordering.h"
#include "interpreter/interpreter.h"
#include "io/readers/linker.h"
#include "runtime/dispatch/log.h"
#include "runtime/dispatch/settings.h"
#include "runtime/kernels/device_pool.h"
#include "runtime/simulation/search_plan.h"
#include "runtime/simulation/statistics.h"
#include "support/stopwatch.h"

namespace absim::runtime {

struct Settings {
  std::optional<int32_t> timesteps;
  std::map<std::string, readers::InputFile> inputs;
  std::string file_prefix;  // put before log.csv and the files of `save`
  dispatch::Settings dispatch;
  std::function<void(const std::string&)> on_progress = [](const std::string& /*doing*/) {
  };  // as in binding::Options
  std::function<void(const std::string&)> on_note = [](const std::string& /*text*/) {
  };  // as in InputFile
};

class Simulation : private interpreter::Host {
 public:
  /// Without a `pool`, the interpreter runs the step functions too.
  Simulation(const ir::Program& program, const ir::Bindings& bindings, Settings settings,
             const cluster::Communicator& ranks, DevicePool* pool);

  /// Runs main up to its `simulate`.
  void set_up();
  /// Instead of `set_up`. main runs again for the sake of its variables, but makes no agents. Then
  /// one function reads the agents into the state, the world is opened, and the other reads the
  /// rest.
  void restore(const std::function<void()>& read_agents, const std::function<void()>& read_rest);

  State& state() { return state_; }

  /// For `read_rest`: the intervals of an event model, which decide how many timesteps it has.
  void set_times(const ir::EventTimes& times);

  /// Repartitions if the slowest rank is more than `threshold` behind the mean; 0 never does.
  void balance(double threshold);
  bool is_done() const { return state_.has_stopped || timestep() >= timesteps_; }
  /// Runs one timestep, or more up to `until` if the device can do that by itself. A long timestep
  /// of an event model takes several calls, between which a checkpoint can be written.
  void advance(int32_t until);
  bool is_within_timestep() const { return state_.paused.has_value(); }

  /// Runs the rest of main.
  void finish();

  const ir::Program& program() const { return context_.program; }
  const ir::Bindings& bindings() const { return context_.bindings; }
  const cluster::Communicator& ranks() const { return ranks_; }
  const Settings& settings() const { return settings_; }
  int32_t timestep() const { return state_.variables.timestep; }
  int32_t timesteps() const { return timesteps_; }
  /// The number that the model itself asks for, which the settings may have replaced.
  int32_t timesteps_of_model() const { return timesteps_of_model_; }
  const OutputLog& output_log() const { return state_.output_log; }
  Metrics metrics() const;
  const dispatch::Log& decisions() const { return decisions_; }
  /// Collective.
  Counts counts() const;
  int64_t size(int population) const { return ranks_.total(state_.world->size(population)); }

  /// Ids, then the members, in ascending id. References are ids too.
  cluster::Slice collect(int population);
  /// Ids, then the rank that has each.
  cluster::Slice owners(int population);
  /// Step functions see the new values from the next timestep on.
  ir::Column& global_to_change(int global);

  // These change the run between its timesteps. Rows are checked and storable, as
  // readers::make_storable leaves them, and may be given on any rank.

  /// As World::update.
  void update(int population, std::vector<int> columns, ir::Table rows);

  /// The agents get consecutive ids, in the order of the ranks. Returns the first.
  int64_t add(int population, ir::Table rows);

  /// Runs a step function out of turn, with random draws of its own.
  void call(const ir::ScheduleNode& step_function);

 private:
  void run_main_to_simulate();
  void open_world();

  /// Opens the world and sets its places, unless that is done. main has made all its agents by now.
  void populate();

  /// Carries out one of main's calls of a step function.
  void call_from_main(int call);

  /// Tells the model the simulated time: the end of this timestep.
  void set_time_to_end_of(int32_t timestep);
  void run_schedule(int32_t until);
  /// False if it has paused before the end of the timestep.
  bool run_events();
  /// "1,000 Cell agents, 20 Patch places".
  std::string describe_contents() const;
  void limit_queued_timesteps();
  /// Returns the stage that is next.
  size_t run_steps(size_t first, int32_t until);
  /// Passes on what a step has appended, other than its messages.
  void take_in(const OutboxRows& appended);
  void take_records();

  /// Has the handlers run until no message is left.
  void handle_messages();
  void run_outside_schedule(const ir::ScheduleNode& step_function);
  void post_sent();
  /// Returns its result, if it has one.
  ir::Cell run_sequential(const ir::Function& function);
  void resolve_conflicts(const ir::Conflicts& conflicts);
  void run_on_host(interpreter::Frame& frame, std::span<const ir::Stmt> block,
                   const std::string& where);

  ir::Cell perform(const ir::Stmt& stmt, std::span<const ir::Cell> args) override;
  void create(int step, int64_t count);
  void load(int population, const std::string& input);
  void link_references();
  ir::Cell seconds_of_timestep() const;
  void save(const std::string& path);

  Settings settings_;
  cluster::Communicator ranks_;
  dispatch::Log decisions_;
  State state_;
  interpreter::Context context_;
  interpreter::Frame main_;
  SearchPlan search_plan_;
  Statistics statistics_;
  readers::Linker linker_;
  events::Batch sent_;  // by main or a sequential step, since the last post
  std::vector<std::function<void()>> place_setters_;  // places exist only once main has set up

  cluster::MessageCounts message_counts_;  // of the timesteps, without set-up or output
  Stopwatch timestep_watch_;
  Stopwatch batch_watch_;
  int batch_ = 1;
  int queued_ = 0;
  int32_t timesteps_ = 0;
  int32_t timesteps_of_model_ = 0;
  int32_t balanced_at_ = 0;
  bool is_restoring_ = false;
  bool is_open_ = false;
  bool is_setting_up_ = false;
};

}  // namespace absim::runtime
