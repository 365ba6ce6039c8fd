// A sweep: groups of ranks take its runs as they come free, and an index lists the outcome.
#include "scenario/sweep.h"

#include <filesystem>

#include "cli/commands.h"
#include "cli/run.h"
#include "cluster/job.h"
#include "cluster/ticket_counter.h"
#include "io/results/result_file.h"
#include "session/console.h"
#include "session/devices.h"
#include "session/output.h"
#include "support/signals.h"
#include "support/strings.h"
#include "support/text_file.h"
#include "support/watchdog.h"

namespace absim::cli {
namespace {

namespace fs = std::filesystem;

class SweepRunner {
 public:
  SweepRunner(const CommandLine& line, const scenario::Sweep& sweep,
              const cluster::Communicator& ranks, session::RankResources& resources)
      : line_(line),
        sweep_(sweep),
        ranks_(ranks),
        resources_(resources),
        folder_(fs::path(line.result_path()).replace_extension(".sweep")) {}

  ExitCode execute() {
    ranks_.together([&] {
      if (ranks_.is_root()) prepare();
    });
    // Ranks that are left over join the last group.
    const int groups = line_.task ? 1 : std::max(ranks_.size() / sweep_.ranks_per_run(), 1);
    const cluster::Communicator group =
        ranks_.split(std::min(ranks_.rank() / sweep_.ranks_per_run(), groups - 1));
    cluster::TicketCounter tickets(ranks_);
    const int64_t first = line_.task.value_or(0);
    const int64_t end = line_.task ? first + 1 : sweep_.runs();
    std::array<int64_t, 2> outcomes{};  // failed, interrupted
    while (true) {
      const int64_t run = first + group.total(group.is_root() ? tickets.take() : 0);
      if (run >= end) break;
      const bool stops = group.total(is_stop_requested() ? 1 : 0) > 0;
      const ExitCode code = stops ? ExitCode::Interrupted : attempt(run, group);
      if (code != ExitCode::Done && group.is_root())
        ++outcomes[code == ExitCode::Interrupted ? 1 : 0];
      if (code == ExitCode::Interrupted) break;
    }
    tickets.close();
    ranks_.sum(outcomes);
    ranks_.together([&] {
      if (ranks_.is_root()) write_index();
    });
    if (outcomes[1] > 0) return ExitCode::Interrupted;
    if (outcomes[0] > 0)
      throw failure("{} of the sweep failed; see {}", counted(outcomes[0], "run"),
                    (folder_ / "index.csv").string());
    return ExitCode::Done;
  }

 private:
  std::string stem(int64_t run) const { return folder_ / fmt::format("run-{:04}", run); }

  CommandLine line_of(int64_t run) const {
    CommandLine line = line_;
    line.overrides = sweep_.overrides(run);
    line.overrides.insert(line_.overrides.begin(), line_.overrides.end());
    line.output = stem(run) + ".h5";
    line.quiet = true;
    return line;
  }

  /// A mistake that every run would meet is better reported once, and first.
  void prepare() {
    if (line_.task && *line_.task >= sweep_.runs())
      throw bad_input("the runs of this sweep are numbered from 0 to {}", sweep_.runs() - 1);
    const scenario::Scenario first =
        scenario::resolve(line_of(line_.task.value_or(0)).settings(), line_.file);
    if (!first.saved_graph.empty() || !first.saved_partition.empty())
      throw bad_input(
          "the runs of a sweep would all write one file; save a graph or a partition in a single "
          "run");
    first.load();
    std::error_code error;
    // The tasks of an array job share the folder, and each locks only its own run.
    if (!line_.task) {
      make_folder(fs::absolute(folder_).parent_path());
      lock_.emplace(folder_);
      require_no_run_under_way();
    }
    if (!line_.resume && !line_.overwrite && !line_.task && fs::exists(folder_, error)) {
      session::Console(true, line_.quiet)
          .note("the earlier sweep is kept as " + results::keep_as_backup(folder_, {""}));
    }
    make_folder(folder_);
  }

  void require_no_run_under_way() const {
    std::error_code absent;
    for (fs::path file : std::vector<fs::path>(fs::directory_iterator(folder_, absent), {})) {
      if (file.extension() == ".lock") const FileLock attempt(file.replace_extension());
    }
  }

  /// Whether the run's file is complete, and of the scenario as it now stands.
  bool is_finished(int64_t run) const {
    try {
      const results::Hdf5File file = results::Hdf5File::open(stem(run) + ".h5");
      const scenario::Scenario wanted = scenario::resolve(line_of(run).settings(), line_.file);
      const ir::BoundProgram bound = wanted.load();
      const std::string text = file.read_text("/run/scenario");
      const auto planned = static_cast<int32_t>(
          parse_integer(split_lines(text.substr(text.find("\nsteps = ") + 9))[0]).value_or(0));
      return file.read_text("/run/model") == bound.program.source.text &&
             text == wanted.to_toml(bound.bindings, wanted.timesteps.value_or(planned));
    } catch (const Error&) {
      return false;
    }
  }

  ExitCode attempt(int64_t run, const cluster::Communicator& group) const {
    session::Console console(group.is_root(), line_.quiet);
    const std::string name = fmt::format("run {} of 0 to {}", run, sweep_.runs() - 1);
    if (line_.resume && group.total(group.is_root() && is_finished(run) ? 1 : 0) > 0) {
      console.print(name + ": finished earlier\n");
      return ExitCode::Done;
    }
    std::unique_ptr<FileLock> lock;
    bool has_begun = false;
    try {
      lock = session::lock_results(stem(run) + ".h5", group);
      has_begun = true;
      std::error_code ignored;
      if (group.is_root()) fs::remove(stem(run) + ".error", ignored);
      ExitCode code = ExitCode::Done;
      group.contain([&] {
        code = run_scenario(line_of(run), lock.get(), group, resources_, stem(run) + ".");
      });
      if (code == ExitCode::Done) console.print(name + ": done\n");
      return code;
    } catch (const Error& error) {
      if (!has_begun && line_.task) throw;
      console.warn(fmt::format("{} failed:\n{}", name, error.what()));
      if (lock) write_text_file(stem(run) + ".error", error.what());
      return ExitCode::Failed;
    }
  }

  /// From the files alone, so that the tasks of an array job can each bring it up to date.
  void write_index() const {
    std::string text = "run,replication,seed,";
    for (const std::string& key : sweep_.keys()) text += csv_field(key) + ",";
    text += "status,file\n";
    for (int64_t run = 0; run < sweep_.runs(); ++run) {
      const scenario::Settings values = sweep_.overrides(run);
      text += fmt::format("{},{},{},", run, sweep_.replication(run), values.at("seed").text);
      for (const std::string& key : sweep_.keys()) text += csv_field(values.at(key).text) + ",";
      const char* status = fs::exists(stem(run) + ".h5") ? "done" : "unfinished";
      text += fmt::format("{},{}.h5\n", fs::exists(stem(run) + ".error") ? "failed" : status,
                          fs::path(stem(run)).filename().string());
    }
    const std::string draft = stem(line_.task.value_or(0)) + ".index";
    write_text_file(draft, text);
    fs::rename(draft, folder_ / "index.csv");
    session::Console(true, line_.quiet)
        .print(fmt::format("the index is {}\n", (folder_ / "index.csv").string()));
  }

  const CommandLine& line_;
  const scenario::Sweep& sweep_;
  cluster::Communicator ranks_;
  session::RankResources& resources_;
  fs::path folder_;
  std::optional<FileLock> lock_;  // of the folder
};

/// Tasks that MPI has not connected would each make the whole run. That is refused, unless the user
/// has given each task a run of its own.
void require_connected(const CommandLine& line, const cluster::Communicator& ranks) {
  const std::optional<cluster::UnconnectedTask> task = cluster::unconnected_task(ranks);
  if (!task || line.task) return;
  const std::string name = fs::path(line.result_path()).stem();
  if (name.find(std::to_string(task->number)) != std::string::npos) return;
  throw bad_input(
      "this is one of {} tasks that were started together, but MPI has not connected them, so each "
      "would make the whole run. With srun, add '--mpi=pmix' or another type from 'srun "
      "--mpi=list'; with mpirun, use that of the MPI that absim was built with. If separate runs "
      "are meant, start each as 'env -u {} absim ...'",
      task->tasks, task->variable);
}

}  // namespace

ExitCode run(const CommandLine& line, const cluster::Communicator& ranks) {
  const Watchdog watchdog(ranks.is_root());
  require_connected(line, ranks);
  session::RankResources resources(ranks);
  const scenario::Sweep sweep(line.settings());
  if (sweep.is_wanted()) return SweepRunner(line, sweep, ranks, resources).execute();
  if (line.task)
    throw bad_input("--task picks one run of a sweep, and the scenario has no [sweep]");
  return run_scenario(line, session::lock_results(line.result_path(), ranks).get(), ranks,
                      resources);
}

}  // namespace absim::cli
