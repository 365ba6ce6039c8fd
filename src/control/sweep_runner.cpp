#include "control/sweep_runner.h"

#include <array>
#include <filesystem>

#include "cluster/metrics.h"
#include "cluster/shared_folder.h"
#include "control/sweep_folder.h"
#include "control/ticket_folder.h"
#include "support/signals.h"
#include "support/strings.h"
#include "support/text_file.h"

namespace absim::control {
namespace {

namespace fs = std::filesystem;

class SweepRunner {
 public:
  SweepRunner(const session::Request& request, std::optional<int64_t> task,
              session::RankResources& resources, const cluster::Communicator& ranks)
      : request_(request),
        task_(task),
        ranks_(ranks),
        resources_(resources),
        folder_(with_memory(request), folder_of_sweep(request.result_path)) {
    memory_.warnings.is_shown_later = !ranks.is_root();
  }

  ExitCode execute() {
    on_first_rank([&] { check(); });
    cluster::require_shared_folder(folder_.path(), ranks_);
    on_first_rank([&] { prepare(); });

    std::array<int64_t, 2> outcomes = make_runs();  // failed, interrupted
    ranks_.sum(outcomes);
    show_warnings_of_other_ranks();
    on_first_rank([&] {
      std::error_code ignored;
      if (!task_) fs::remove_all(tickets(), ignored);
      folder_.write_tables(task_);
    });

    if (outcomes[1] > 0) return ExitCode::Interrupted;
    if (outcomes[0] > 0)
      throw failure("{} of the sweep failed; see {}", counted(outcomes[0], "run"),
                    (folder_.path() / "index.csv").string());
    return ExitCode::Done;
  }

 private:
  const scenario::Sweep& sweep() const { return folder_.sweep(); }
  fs::path tickets() const { return folder_.path() / "tickets"; }

  /// Ranks that are left over join the last group.
  int groups() const { return task_ ? 1 : std::max(ranks_.size() / sweep().ranks_per_run(), 1); }

  session::Request with_memory(session::Request request) {
    request.sweep = &memory_;
    request.keeps_inputs = !task_;
    return request;
  }

  void on_first_rank(const std::function<void()>& action) const {
    ranks_.together([&] {
      if (ranks_.is_root()) action();
    });
  }

  /// A mistake that every run would meet is better reported once, and first.
  void check() const {
    if (task_ && *task_ >= sweep().runs())
      throw bad_input("the runs of this sweep are numbered from 0 to {}", sweep().runs() - 1);
    const scenario::Scenario first = folder_.request_for(task_.value_or(0)).resolve();
    if (!first.saved_graph.empty() || !first.saved_partition.empty())
      throw bad_input(
          "the runs of a sweep would all write one file; save a graph or a partition in a single "
          "run");
    first.load();
    for (const std::string& note : sweep().notes())
      session::Console(true, request_.quiet).warn(note);
    make_folder(fs::absolute(folder_.path()).parent_path());
  }

  void prepare() {
    std::error_code error;
    // The tasks of an array job share the folder, and each locks only its own run.
    if (!task_) {
      lock_.emplace(folder_.path());
      require_no_run_under_way();
      fs::remove_all(tickets(), error);
    }
    if (!request_.resume && !request_.overwrite && !task_ && fs::exists(folder_.path(), error)) {
      session::Console(true, request_.quiet)
          .note("the earlier sweep is kept as " + results::keep_as_backup(folder_.path(), {""}));
    }
    make_folder(groups() > 1 ? tickets() : folder_.path());
  }

  void require_no_run_under_way() const {
    std::error_code absent;
    for (fs::path file :
         std::vector<fs::path>(fs::directory_iterator(folder_.path(), absent), {})) {
      if (file.extension() == ".lock") const FileLock attempt(file.replace_extension());
    }
  }

  /// Counts the runs of this rank's group that have failed, and those that were interrupted.
  std::array<int64_t, 2> make_runs() const {
    const cluster::Communicator group =
        ranks_.split(std::min(ranks_.rank() / sweep().ranks_per_run(), groups() - 1));
    TicketFolder counter(groups() > 1 ? tickets() : "");
    const int64_t first = task_.value_or(0);
    const int64_t end = task_ ? first + 1 : sweep().runs();
    std::array<int64_t, 2> outcomes{};
    while (true) {
      const int64_t run = first + group.total(group.is_root() ? counter.take() : 0);
      if (run >= end) break;
      const bool stops = group.any(is_stop_requested() || request_.is_interrupted());
      const ExitCode code = stops ? ExitCode::Interrupted : attempt(run, group);
      if (code != ExitCode::Done && group.is_root())
        ++outcomes[code == ExitCode::Interrupted ? 1 : 0];
      if (code == ExitCode::Interrupted) break;
    }
    group.free();
    return outcomes;
  }

  ExitCode attempt(int64_t run, const cluster::Communicator& group) const {
    session::Console console(group.is_root(), request_.quiet);
    const std::string name = fmt::format("run {} of 0 to {}", run, sweep().runs() - 1);
    if (request_.resume && group.any(group.is_root() && folder_.is_finished(run))) {
      if (group.is_root()) folder_.clear_failure(run);
      console.print(name + ": finished earlier\n");
      return ExitCode::Done;
    }

    session::Request request = folder_.request_for(run);
    std::unique_ptr<FileLock> lock;
    bool has_begun = false;
    try {
      lock = session::lock_results(request.result_path, group);
      has_begun = true;
      if (group.is_root()) folder_.clear_failure(run);
      ExitCode code = ExitCode::Done;
      request.lock = lock.get();
      group.contain([&] { code = session::run_to_end(request, resources_, group); });
      if (code == ExitCode::Done) console.print(name + ": done\n");
      return code;
    } catch (const Error& error) {
      if (!has_begun && task_) throw;
      console.warn(fmt::format("{} failed:\n{}", name, error.what()));
      if (lock) folder_.note_failure(run, error.what());
      return ExitCode::Failed;
    }
  }

  void show_warnings_of_other_ranks() {
    std::string own;
    for (const std::string& text : memory_.warnings.seen) own += text + '\0';
    session::Console console(ranks_.is_root(), request_.quiet, &memory_.warnings);
    for (const std::string& texts : cluster::of_all_ranks(ranks_, own)) {
      for (size_t first = 0; first < texts.size(); first = texts.find('\0', first) + 1)
        console.warn(texts.substr(first, texts.find('\0', first) - first));
    }
  }

  const session::Request& request_;
  std::optional<int64_t> task_;
  cluster::Communicator ranks_;
  session::RankResources& resources_;
  session::SweepMemory memory_;
  SweepFolder folder_;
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
