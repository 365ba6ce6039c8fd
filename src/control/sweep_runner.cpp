#include "control/sweep_runner.h"

#include <array>
#include <filesystem>

#include "cluster/ticket_counter.h"
#include "io/readers/input_cache.h"
#include "scenario/sweep.h"
#include "support/signals.h"
#include "support/strings.h"
#include "support/text_file.h"
#include "viewing/saved_sweep.h"

namespace absim::control {
namespace {

namespace fs = std::filesystem;

class SweepRunner {
 public:
  SweepRunner(const session::Request& request, std::optional<int64_t> task,
              session::RankResources& resources, const cluster::Communicator& ranks)
      : request_(request),
        task_(task),
        sweep_(request.settings, request.resolve().read_model()),
        ranks_(ranks),
        resources_(resources),
        folder_(folder_of_sweep(request.result_path)) {}

  ExitCode execute() {
    ranks_.together([&] {
      if (ranks_.is_root()) prepare();
    });
    // Ranks that are left over join the last group.
    const int groups = task_ ? 1 : std::max(ranks_.size() / sweep_.ranks_per_run(), 1);
    const cluster::Communicator group =
        ranks_.split(std::min(ranks_.rank() / sweep_.ranks_per_run(), groups - 1));
    cluster::TicketCounter tickets(ranks_);
    const int64_t first = task_.value_or(0);
    const int64_t end = task_ ? first + 1 : sweep_.runs();
    std::array<int64_t, 2> outcomes{};  // failed, interrupted
    while (true) {
      const int64_t run = first + group.total(group.is_root() ? tickets.take() : 0);
      if (run >= end) break;
      const bool stops = group.any(is_stop_requested() || request_.is_interrupted());
      const ExitCode code = stops ? ExitCode::Interrupted : attempt(run, group);
      if (code != ExitCode::Done && group.is_root())
        ++outcomes[code == ExitCode::Interrupted ? 1 : 0];
      if (code == ExitCode::Interrupted) break;
    }
    tickets.close();
    group.free();
    ranks_.sum(outcomes);
    ranks_.together([&] {
      if (ranks_.is_root()) write_tables();
    });
    if (outcomes[1] > 0) return ExitCode::Interrupted;
    if (outcomes[0] > 0)
      throw failure("{} of the sweep failed; see {}", counted(outcomes[0], "run"),
                    (folder_ / "index.csv").string());
    return ExitCode::Done;
  }

 private:
  std::string stem(int64_t run) const { return folder_ / fmt::format("run-{:04}", run); }

  session::Request request_for(int64_t run) const {
    session::Request request = request_;
    for (const auto& [key, value] : sweep_.overrides(run)) request.settings[key] = value;
    request.result_path = stem(run) + ".h5";
    request.file_prefix = stem(run) + ".";
    request.quiet = true;
    request.cache = task_ ? nullptr : &cache_;
    return request;
  }

  /// A mistake that every run would meet is better reported once, and first.
  void prepare() {
    if (task_ && *task_ >= sweep_.runs())
      throw bad_input("the runs of this sweep are numbered from 0 to {}", sweep_.runs() - 1);
    const scenario::Scenario first = request_for(task_.value_or(0)).resolve();
    if (!first.saved_graph.empty() || !first.saved_partition.empty())
      throw bad_input(
          "the runs of a sweep would all write one file; save a graph or a partition in a single "
          "run");
    first.load();
    std::error_code error;
    // The tasks of an array job share the folder, and each locks only its own run.
    if (!task_) {
      make_folder(fs::absolute(folder_).parent_path());
      lock_.emplace(folder_);
      require_no_run_under_way();
    }
    if (!request_.resume && !request_.overwrite && !task_ && fs::exists(folder_, error)) {
      session::Console(true, request_.quiet)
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
      const scenario::Scenario wanted = request_for(run).resolve();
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
    session::Console console(group.is_root(), request_.quiet);
    const std::string name = fmt::format("run {} of 0 to {}", run, sweep_.runs() - 1);
    if (request_.resume && group.total(group.is_root() && is_finished(run) ? 1 : 0) > 0) {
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
      session::Request request = request_for(run);
      request.lock = lock.get();
      group.contain([&] { code = session::run_to_end(request, resources_, group); });
      if (code == ExitCode::Done) console.print(name + ": done\n");
      return code;
    } catch (const Error& error) {
      if (!has_begun && task_) throw;
      console.warn(fmt::format("{} failed:\n{}", name, error.what()));
      if (lock) write_text_file(stem(run) + ".error", error.what());
      return ExitCode::Failed;
    }
  }

  /// From the files alone, so that the tasks of an array job can each bring it up to date.
  void write_tables() const {
    bool has_ended = true;
    std::string text = "run,replication,seed,";
    for (const std::string& key : sweep_.keys()) text += csv_field(key) + ",";
    text += "status,file\n";
    for (int64_t run = 0; run < sweep_.runs(); ++run) {
      const scenario::Settings values = sweep_.overrides(run);
      text += fmt::format("{},{},{},", run, sweep_.replication(run), values.at("seed").text);
      for (const std::string& key : sweep_.keys()) text += csv_field(values.at(key).text) + ",";
      std::string status = fs::exists(stem(run) + ".h5") ? "done" : "unfinished";
      if (fs::exists(stem(run) + ".error")) status = "failed";
      has_ended = has_ended && status != "unfinished";
      text += fmt::format("{},{}.h5\n", status, fs::path(stem(run)).filename().string());
    }
    write_table("index", text);
    // This opens every run's file, so it is left to the last task of an array job.
    if (!task_ || has_ended) write_table("outcomes", viewing::SavedSweep(folder_).to_csv());
  }

  void write_table(const std::string& name, const std::string& text) const {
    const std::string draft = stem(task_.value_or(0)) + "." + name;
    const std::string path = folder_ / (name + ".csv");
    write_text_file(draft, text);
    fs::rename(draft, path);
    session::Console(true, request_.quiet)
        .print(fmt::format("the {} {} {}\n", name, name == "index" ? "is" : "are in", path));
  }

  const session::Request& request_;
  std::optional<int64_t> task_;
  scenario::Sweep sweep_;
  mutable readers::InputCache cache_;
  cluster::Communicator ranks_;
  session::RankResources& resources_;
  fs::path folder_;
  std::optional<FileLock> lock_;  // of the folder
};

}  // namespace

std::string folder_of_sweep(const std::string& result_path) {
  return fs::path(result_path).replace_extension(".sweep");
}

ExitCode run_sweep(const session::Request& request, std::optional<int64_t> task,
                   session::RankResources& resources, const cluster::Communicator& ranks) {
  return SweepRunner(request, task, resources, ranks).execute();
}

}  // namespace absim::control
