// A run, or a sweep of runs, from the command line.
#include <filesystem>

#include "cli/commands.h"
#include "cli/summary.h"
#include "cluster/job.h"
#include "control/sweep_runner.h"
#include "scenario/sweep.h"
#include "support/watchdog.h"

namespace absim::cli {
namespace {

namespace fs = std::filesystem;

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
  session::Request request{.settings = line.settings(),
                           .scenario_path = line.file,
                           .result_path = line.result_path(),
                           .branch = line.branch,
                           .shape = line.shape,
                           .resume = line.resume,
                           .overwrite = line.overwrite,
                           .reference = line.reference,
                           .quiet = line.quiet};
  if (scenario::has_sweep(request.settings))
    return control::run_sweep(request, line.task, resources, ranks);
  if (line.task)
    throw bad_input("--task picks one run of a sweep, and the scenario has no [sweep]");

  const std::unique_ptr<FileLock> lock = session::lock_results(request.result_path, ranks);
  request.lock = lock.get();
  return session::run_to_end(
      request, resources, ranks, [&](session::Session& session, const results::RunRecord& run) {
        runtime::Simulation& simulation = session.simulation();
        session.console().print(
            summarise(simulation, run, session.device_names(), simulation.ranks()) +
            "  results    " + request.result_path + "\n");
      });
}

}  // namespace absim::cli
