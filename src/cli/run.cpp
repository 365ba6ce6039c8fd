// A run from scenario to result file.
#include <unistd.h>

#include <algorithm>
#include <filesystem>

#include "cli/commands.h"
#include "cli/hardware.h"
#include "cli/summary.h"
#include "support/memory.h"
#include "support/strings.h"

namespace absim::cli {
namespace {

namespace fs = std::filesystem;

void check_output_path(const std::string& path, const CommandLine& line,
                       const scenario::Scenario& scenario) {
  std::error_code ignored;
  const fs::path folder = fs::absolute(path).parent_path();
  if (fs::is_directory(path, ignored))
    throw bad_file(path, 0, "this is a folder; name a file for the results");
  if (access(folder.c_str(), W_OK | X_OK) != 0)
    throw bad_file(path, 0, "cannot write results in this folder: {}", std::strerror(errno));
  if (fs::exists(path, ignored) && !fs::is_regular_file(path, ignored))
    throw bad_file(path, 0, "results need an ordinary file");
  std::vector<std::string> sources = {line.file, scenario.model};
  for (const auto& input : scenario.options.inputs)
    sources.push_back(input.second.text.substr(0, input.second.text.rfind(":/")));
  for (const std::string& source : sources) {
    if (fs::equivalent(path, source, ignored))
      throw bad_file(path, 0, "the run reads this file; name another for the results with -o");
  }
}

class Run {
 public:
  Run(const CommandLine& line, const cluster::Communicator& ranks, const cluster::Cores& cores)
      : line_(line),
        ranks_(ranks),
        console_(ranks.is_root(), line.quiet),
        scenario_(scenario::resolve(line.settings(), line.file)),
        path_(line.output.empty() ? scenario::name_of(line.file) + ".h5" : line.output),
        model_(checked_model()),
        hardware_(open_hardware(line, scenario_, ranks, cores, console_)),
        simulation_(model_, engine_settings(), ranks, hardware_.processor.get()) {}

  ExitCode execute() {
    simulation_.set_up();
    setup_seconds_ = watch_.lap() - compile_seconds();
    results::ResultFile file = create_result_file();
    try {
      simulate(file);
    } catch (const ModelFault&) {
      // All ranks have stopped together, so what led up to the fault can be kept.
      write_journal(file);
      file.close();
      throw;
    }
    writing([&] {
      file.write_final([&](int population) { return simulation_.collect(population); });
      write_journal(file);
    });
    const results::RunRecord run = record();
    file.write_run(run);
    file.close();
    simulation_.finish();
    console_.print(summarise(simulation_, run, ranks_) + "  results    " + path_ + "\n");
    return ExitCode::Done;
  }

 private:
  ir::Model checked_model() {
    ir::Model model;
    ranks_.together([&] {
      if (ranks_.is_root()) check_output_path(path_, line_, scenario_);
      model = scenario_.load_model();
    });
    for (const std::string& warning : model.warnings) console_.warn(warning);
    if (std::ranges::any_of(model.steps,
                            [](const ir::Step& step) { return step.placement.value_or(0) > 0; })) {
      console_.note("each rank drives one device, so every placement number wraps around to 0");
    }
    return model;
  }

  engine::Settings engine_settings() const {
    engine::Settings settings{scenario_.options.seed, scenario_.steps};
    for (const auto& [name, input] : scenario_.options.inputs) settings.inputs[name] = input.text;
    return settings;
  }

  results::ResultFile create_result_file() {
    ranks_.together([&] {
      std::error_code ignored;
      if (!ranks_.is_root() || !fs::exists(path_, ignored)) return;
      if (!line_.overwrite)
        return console_.note("the earlier result is kept as " + results::keep_as_backup(path_));
      fs::remove(path_, ignored);  // rather than truncate a file that someone has open
    });
    return {path_, model_, ranks_};
  }

  void simulate(results::ResultFile& file) {
    const auto snapshot = [&] {
      if (scenario_.output_every == 0 || simulation_.timestep() % scenario_.output_every != 0)
        return;
      writing([&] {
        file.write_snapshot(simulation_.timestep(),
                            [&](int population) { return simulation_.collect(population); });
      });
    };
    snapshot();
    const Stopwatch since_start;
    while (!simulation_.is_done()) {
      const double compiled = compile_seconds();
      const Stopwatch timestep;
      simulation_.advance();
      simulate_seconds_ += timestep.seconds() - (compile_seconds() - compiled);
      snapshot();
      console_.progress(simulation_.timestep(), 0, simulation_.steps(), since_start.seconds());
    }
  }

  void write_journal(results::ResultFile& file) {
    const engine::Journal& journal = simulation_.journal();
    for (size_t i = 0; i < model_.series.size(); ++i)
      file.write_series(model_.series[i].name, journal.series[i]);
    for (size_t i = 0; i < model_.records.size(); ++i)
      file.write_records(model_.records[i], journal.records[i]);
  }

  void writing(const std::function<void()>& write) {
    const Stopwatch watch;
    write();
    output_seconds_ += watch.seconds();
  }

  double compile_seconds() const {
    return hardware_.processor ? hardware_.processor->compile_seconds() : 0;
  }

  double slowest(double seconds) const {
    auto nanoseconds = static_cast<int64_t>(seconds * 1e9);
    ranks_.max({&nanoseconds, 1});
    return static_cast<double>(nanoseconds) / 1e9;
  }

  results::RunRecord record() const {
    const engine::Counts counts = simulation_.counts();
    results::RunRecord run{
        .attributes = {{"ranks", int64_t{ranks_.size()}},
                       {"seed", static_cast<int64_t>(scenario_.options.seed)},
                       {"steps", int64_t{simulation_.timestep()}},
                       {"agent_steps", counts.agent_steps},
                       {"setup_seconds", slowest(setup_seconds_)},
                       {"compile_seconds", slowest(compile_seconds())},
                       {"simulate_seconds", slowest(simulate_seconds_)}},
        .texts = {{"model", model_.source.text},
                  {"scenario", scenario_.to_toml(model_, simulation_.steps())},
                  {"version", ABSIM_VERSION},
                  {"devices", join(gather_texts(ranks_, hardware_.description), "\n")}},
        .figures = simulation_.figures()};
    if (model_.conflicts) {
      run.attributes.insert({{"conflict_rounds", counts.conflict_rounds},
                             {"rollbacks", counts.rollbacks},
                             {"standing_conflicts", counts.standing_conflicts}});
    }
    run.figures.insert({{"output_seconds", output_seconds_}, {"peak_memory_bytes", peak_memory()}});
    return run;
  }

  Stopwatch watch_;
  const CommandLine& line_;
  cluster::Communicator ranks_;
  Console console_;
  scenario::Scenario scenario_;
  std::string path_;
  ir::Model model_;
  Hardware hardware_;
  engine::Simulation simulation_;
  double setup_seconds_ = 0;
  double simulate_seconds_ = 0;
  double output_seconds_ = 0;
};

}  // namespace

ExitCode run(const CommandLine& line, const cluster::Communicator& ranks) {
  const cluster::Cores cores = claim_cores(ranks);
  if (!line.reference) return Run(line, ranks, cores).execute();
  ExitCode code = ExitCode::Done;
  ranks.together([&] {
    if (ranks.is_root()) code = Run(line, {}, cores).execute();
  });
  return code;
}

}  // namespace absim::cli
