#include "cli/run.h"

#include <algorithm>

#include "cli/summary.h"
#include "cluster/metrics.h"
#include "io/readers/table_file.h"
#include "session/devices.h"
#include "session/output.h"
#include "support/energy.h"
#include "support/memory.h"
#include "support/signals.h"
#include "support/strings.h"

namespace absim::cli {
namespace {

// How often the ranks compare clocks, signals and loads.
constexpr double kSecondsBetweenMeetings = 0.1;

class Run {
 public:
  Run(const CommandLine& line, const FileClaim* claim, const cluster::Communicator& ranks,
      const cluster::Cores& cores, const std::string& file_prefix)
      : line_(line),
        ranks_(ranks),
        console_(ranks.is_root(), line.quiet),
        scenario_(scenario::resolve(line.settings(), line.file)),
        path_(line.result_path()),
        program_(checked_model()),
        pool_(open_devices(cores)),
        simulation_(program_, session::engine_settings(scenario_, file_prefix), ranks, pool_.get()),
        checkpoints_(
            path_, ranks, [this] { return checkpoint::Identity(program_, scenario_.options); },
            [this](const std::string& text) { console_.warn(text); }),
        output_(path_, claim, simulation_, checkpoints_, ranks, scenario_.output_ranks) {}

  ExitCode execute() {
    set_up();
    if (!simulate()) return ExitCode::Interrupted;
    output_.write_final();
    keeping_output([&] { simulation_.finish(); });
    output_.write_history();
    const results::RunRecord run = record();
    output_.write_run(run);
    output_.complete();
    console_.print(summarise(simulation_, run, devices(), ranks_) + "  results    " + path_ + "\n");
    return ExitCode::Done;
  }

 private:
  ir::Program checked_model() {
    std::vector<std::string> sources = {line_.file, scenario_.model, line_.branch};
    ir::Program program;
    ranks_.together([&] {
      program = scenario_.load_model();
      for (const auto& input : scenario_.options.inputs)
        std::ranges::transform(input.second.paths, std::back_inserter(sources), readers::file_of);
      sources.insert(sources.end(), program.files.begin(), program.files.end());
      if (ranks_.is_root()) session::check_not_read(path_, sources);
    });
    for (const std::string& warning : program.warnings) console_.warn(warning);

    return program;
  }

  std::unique_ptr<runtime::DevicePool> open_devices(const cluster::Cores& cores) {
    if (line_.reference) return nullptr;
    std::unique_ptr<runtime::DevicePool> pool =
        session::open_devices(scenario_, program_, line_.shape, ranks_, cores);
    if (pool->device().description().kind == "cpu" && cores.idle > 0) {
      console_.note(
          fmt::format("{} of this node's {} cores will be idle; use 'mpirun -np {}', or add "
                      "'--bind-to none' so that each rank starts more threads",
                      cores.idle, cores.usable, cores.usable));
    }
    const int64_t count = std::ssize(pool->devices());
    if (std::ranges::any_of(program_.steps, [&](const ir::Step& step) {
          return step.placement.value_or(0) >= count;
        })) {
      console_.note(fmt::format("this rank has {}, so greater placement numbers wrap around",
                                counted(count, "device")));
    }
    return pool;
  }

  void set_up() {
    const bool resumed = line_.resume && checkpoints_.resume(simulation_);
    if (resumed) {
      console_.note(fmt::format("resuming from timestep {}", simulation_.timestep()));
    } else {
      line_.branch.empty() ? simulation_.set_up() : checkpoints_.branch(simulation_, line_.branch);
      output_.clear_the_way(line_.overwrite, console_);
    }
    next_meeting_ = first_timestep_ = last_meeting_ = simulation_.timestep();
    setup_seconds_ = watch_.lap() - compile_seconds();
    if (!resumed && !simulation_.is_within_timestep() && is_due(scenario_.output_every))
      output_.write_snapshot();
  }

  bool is_due(int32_t every) const { return every > 0 && simulation_.timestep() % every == 0; }

  /// The next timestep after which this class has something to do.
  int32_t next_stop() const {
    int64_t stop = next_meeting_;
    for (const int64_t every : {scenario_.output_every, scenario_.checkpoint_every}) {
      if (every > 0) stop = std::min(stop, (simulation_.timestep() / every + 1) * every);
    }
    return static_cast<int32_t>(std::min<int64_t>(stop, INT32_MAX));
  }

  /// If `work` fails on all ranks together, what led up to the failure is still written.
  void keeping_output(const std::function<void()>& work) {
    try {
      work();
    } catch (const CollectiveError& error) {
      try {
        output_.write_history();
        output_.complete();
      } catch (const Error&) {
        console_.warn(error.what());
        throw;
      }
      throw;
    }
  }

  /// False if a signal has stopped the run.
  bool simulate() {
    const double began = now();
    while (!simulation_.is_done()) {
      const double start = now();
      keeping_output([&] { simulation_.advance(next_stop()); });
      const bool is_paused = simulation_.is_within_timestep();
      Verdict verdict;
      if (is_paused) {
        verdict = vote();
      } else if (simulation_.timestep() >= next_meeting_ && !simulation_.is_done()) {
        verdict = meet();
      }
      simulate_seconds_ += now() - start;

      if (!is_paused && is_due(scenario_.output_every)) output_.write_snapshot();
      if (verdict.stops || verdict.wants_checkpoint ||
          (!is_paused && is_due(scenario_.checkpoint_every))) {
        const std::string written = output_.write_checkpoint();
        since_checkpoint_.lap();
        if (verdict.stops) {
          console_.warn(
              fmt::format("absim: stopped by a signal {} timestep {}; --resume continues from {}",
                          is_paused ? "in" : "after", simulation_.timestep(), written));
          return false;
        }
      }
      console_.progress(simulation_.timestep(), first_timestep_, simulation_.timesteps(),
                        now() - began);
    }
    return true;
  }

  struct Verdict {
    bool stops = false;
    bool wants_checkpoint = false;
    double seconds_since_meeting = 0;
  };

  /// Whatever depends on a clock or a signal is decided here, so that all ranks decide alike.
  Verdict vote() {
    const bool is_overdue = scenario_.checkpoint_minutes > 0 &&
                            since_checkpoint_.seconds() >= 60 * scenario_.checkpoint_minutes;
    std::array<int64_t, 3> votes = {is_stop_requested() ? 1 : 0, is_overdue ? 1 : 0,
                                    static_cast<int64_t>(since_meeting_.seconds() * 1e9)};
    ranks_.max(votes);
    return {votes[0] != 0, votes[1] != 0, static_cast<double>(votes[2] + 1) / 1e9};
  }

  /// Votes, balances the load, and sets the timestep of the next meeting.
  Verdict meet() {
    const Verdict verdict = vote();
    since_meeting_.lap();
    const double passed = simulation_.timestep() - last_meeting_;
    const double fitting = passed * kSecondsBetweenMeetings / verdict.seconds_since_meeting;
    last_meeting_ = simulation_.timestep();
    next_meeting_ =
        last_meeting_ + static_cast<int64_t>(std::clamp(fitting, 1.0, std::min(2 * passed, 256.0)));
    energy_.read();
    simulation_.balance(scenario_.balance_threshold);
    return verdict;
  }

  double compile_seconds() const { return pool_ ? pool_->compile_seconds() : 0; }
  double now() const { return pool_ ? pool_->now() : watch_.seconds(); }

  std::vector<std::string> devices() const {
    if (!pool_) return {"the interpreter"};
    std::vector<std::string> names;
    for (const runtime::CompiledDevice& compiled : pool_->devices())
      names.push_back(compiled.describe());
    return names;
  }

  results::RunRecord record() {
    const runtime::Counts counts = simulation_.counts();
    results::RunRecord run{
        .attributes = {{"ranks", int64_t{ranks_.size()}},
                       {"seed", static_cast<int64_t>(scenario_.options.seed)},
                       {"steps", int64_t{simulation_.timestep()}},
                       {"first_step", int64_t{first_timestep_}},
                       {"agent_steps", counts.agent_steps},
                       {"setup_seconds", cluster::slowest(ranks_, setup_seconds_)},
                       {"compile_seconds", cluster::slowest(ranks_, compile_seconds())},
                       {"simulate_seconds", cluster::slowest(ranks_, simulate_seconds_)}},
        .texts = {{"model", program_.source.text},
                  {"scenario", scenario_.to_toml(program_, simulation_.timesteps())},
                  {"version", ABSIM_VERSION},
                  {"devices", join(cluster::of_all_ranks(ranks_, join(devices(), "; ")), "\n")},
                  {"dispatch", decisions_table(simulation_.decisions(), ranks_)}},
        .metrics = simulation_.metrics()};
    if (program_.conflicts) {
      run.attributes.insert({{"conflict_rounds", counts.conflict_rounds},
                             {"rollbacks", counts.rollbacks},
                             {"standing_conflicts", counts.standing_conflicts}});
    }
    run.metrics.insert(
        {{"output_seconds", output_.seconds()}, {"peak_memory_bytes", peak_memory()}});
    // Every rank of a node sees the same meters, so only the first counts.
    std::map<std::string, double> joules = energy_.read();
    for (const std::string kind : {"cpu", "gpu"}) {
      if (ranks_.total(joules.contains(kind) ? 1 : 0) > 0)
        run.metrics[kind + "_joules"] = is_first_of_node_ ? joules[kind] : 0;
    }
    return run;
  }

  Stopwatch watch_;
  const CommandLine& line_;
  cluster::Communicator ranks_;
  session::Console console_;
  scenario::Scenario scenario_;
  std::string path_;
  ir::Program program_;
  std::unique_ptr<runtime::DevicePool> pool_;
  runtime::Simulation simulation_;
  checkpoint::CheckpointManager checkpoints_;
  session::Output output_;
  EnergyMeter energy_;
  bool is_first_of_node_ = ranks_.node().is_root();
  Stopwatch since_checkpoint_;
  Stopwatch since_meeting_;
  int32_t first_timestep_ = 0;
  int32_t last_meeting_ = 0;
  int64_t next_meeting_ = 0;
  double setup_seconds_ = 0;
  double simulate_seconds_ = 0;
};

}  // namespace

ExitCode run_scenario(const CommandLine& line, const FileClaim* claim,
                      const cluster::Communicator& ranks, const cluster::Cores& cores,
                      const std::string& file_prefix) {
  if (!line.reference) return Run(line, claim, ranks, cores, file_prefix).execute();
  ExitCode code = ExitCode::Done;
  ranks.together([&] {
    if (ranks.is_root()) code = Run(line, claim, {}, cores, file_prefix).execute();
  });
  return static_cast<ExitCode>(ranks.total(static_cast<int64_t>(code)));
}

}  // namespace absim::cli
