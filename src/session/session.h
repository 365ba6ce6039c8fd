// One run, from its scenario to its result file: the only run loop, which the command line and the
// C++ API share. It writes snapshots and checkpoints, obeys stop signals, balances the ranks and
// specialises the kernels. Every member but the accessors is collective.
#pragma once

#include <memory>
#include <optional>

#include "io/readers/input_cache.h"
#include "runtime/kernels/specialiser.h"
#include "session/devices.h"
#include "session/output.h"
#include "session/set_up_progress.h"
#include "support/energy.h"

namespace absim::session {

/// What a process keeps from one run of a sweep for the next.
struct SweepMemory {
  readers::InputCache inputs;
  checkpoint::InputChecksums checksums;
  SharedWarnings warnings;
};

struct Request {
  scenario::Settings settings;
  std::string scenario_path;
  std::optional<std::string> model_text;  // in place of the model's file
  std::string result_path;                // empty to write no results and no checkpoints
  const FileLock* lock = nullptr;         // of that path, from `lock_results`
  std::string file_prefix;                // goes before the names of the model's own files
  std::string branch;                     // another run's checkpoint or result, to start from
  std::optional<codegen::Shape> shape;
  bool resume = false;
  bool overwrite = false;
  bool reference = false;  // on the interpreter, which needs a single rank
  bool quiet = false;
  bool wants_calls = false;  // as in frontend::CompileOptions
  SweepMemory* sweep = nullptr;
  bool keeps_inputs = false;  // in that memory

  /// Asked about ten times a second. If it is true on any rank, `advance` returns early on all.
  std::function<bool()> is_interrupted = [] { return false; };

  scenario::Scenario resolve() const;
  checkpoint::Plan plan(const scenario::Scenario& scenario) const {
    return {scenario.timesteps, scenario.output_every, branch};
  }
};

class Session {
 public:
  /// Compiles the model, and runs its main up to `simulate` or restores a checkpoint.
  Session(Request request, RankResources& resources, const cluster::Communicator& ranks);

  /// Runs up to the timestep `until`, or until the model is done. False if the run was interrupted,
  /// or if a signal has stopped it, in which case a checkpoint has been written.
  bool advance(int32_t until = INT32_MAX);

  bool was_interrupted() const { return was_interrupted_; }

  /// Returns the file's path.
  std::string write_checkpoint();

  /// Once the model is done: runs the rest of main, and completes the result file.
  results::RunRecord finish();

  /// If `work` fails on all ranks together, what led up to the failure is still written.
  void keeping_output(const std::function<void()>& work);

  runtime::Simulation& simulation() { return simulation_; }
  const checkpoint::RecordFiles& record_files() { return checkpoints_.records(); }
  Console& console() { return console_; }
  std::vector<std::string> device_names() const;

 private:
  /// What depends on a clock or a signal is voted on, so that all ranks decide alike.
  struct Vote {
    bool stops = false;
    bool is_interrupted = false;
    bool wants_checkpoint = false;
    double seconds_since_review = 0;
    double seconds_so_far = 0;  // of simulating
  };

  ir::BoundProgram load();
  /// Takes over what a run must keep from the checkpoint that it continues, before it is compiled.
  void follow_checkpoint();
  void check_outputs(const ir::BoundProgram& bound) const;
  checkpoint::InputChecksums& checksums() {
    return request_.sweep != nullptr ? request_.sweep->checksums : own_checksums_;
  }
  void set_up();
  void save_graph_and_partition();
  bool is_due(int32_t every) const;

  /// The next timestep at which this class has something to do.
  int32_t next_stop() const;

  Vote vote();
  double seconds_left(double so_far) const;

  /// About ten times a second: votes, balances the load, and sets the timestep of the next review.
  Vote review();

  results::RunRecord record();
  double compile_seconds() const { return pool_ ? pool_->compile_seconds() : 0; }
  device::Counts device_counts() const { return pool_ ? pool_->counts() : device::Counts(); }
  double now() const { return pool_ ? pool_->now() : watch_.seconds(); }

  Stopwatch watch_;
  Request request_;
  cluster::Communicator ranks_;
  Console console_;
  SetUpProgress progress_{console_};
  checkpoint::InputChecksums own_checksums_;
  scenario::Scenario scenario_;
  std::string identity_;  // for the result file of a sweep's run
  ir::BoundProgram bound_;
  std::unique_ptr<runtime::DevicePool> pool_;  // null on the interpreter
  std::unique_ptr<runtime::Specialiser> specialiser_;
  runtime::Simulation simulation_;
  checkpoint::CheckpointManager checkpoints_;
  std::unique_ptr<Output> output_;  // null without a result path
  std::optional<EnergyMeter>
      energy_;  // on the first rank of each node, since all see the same meters
  Stopwatch since_checkpoint_;
  Stopwatch since_review_;
  int32_t first_timestep_ = 0;
  int32_t last_review_ = 0;
  int64_t next_review_ = 0;
  device::Counts device_counts_;  // during the timesteps
  bool was_interrupted_ = false;  // in the last call of `advance`
  double setup_seconds_ = 0;
  double simulate_seconds_ = 0;
};

/// Makes a whole run, on the first rank alone if it is on the interpreter. Before an interrupted
/// run returns, it writes a checkpoint.
ExitCode run_to_end(
    const Request& request, RankResources& resources, const cluster::Communicator& ranks,
    const std::function<void(Session&, const results::RunRecord&)>& when_done = nullptr);

}  // namespace absim::session
