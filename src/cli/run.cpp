#include "cli/run.h"

#include "cli/summary.h"
#include "session/session.h"

namespace absim::cli {

ExitCode run_scenario(const CommandLine& line, const FileLock* lock,
                      const cluster::Communicator& ranks, session::RankResources& resources,
                      const std::string& file_prefix) {
  const auto run_on = [&](const cluster::Communicator& group) {
    session::Session session({.settings = line.settings(),
                              .scenario_path = line.file,
                              .result_path = line.result_path(),
                              .lock = lock,
                              .file_prefix = file_prefix,
                              .branch = line.branch,
                              .shape = line.shape,
                              .resume = line.resume,
                              .overwrite = line.overwrite,
                              .reference = line.reference,
                              .quiet = line.quiet},
                             resources, group);
    if (!session.advance()) return ExitCode::Interrupted;
    const results::RunRecord run = session.finish();
    session.console().print(summarise(session.simulation(), run, session.device_names(), group) +
                            "  results    " + line.result_path() + "\n");
    return ExitCode::Done;
  };
  if (!line.reference) return run_on(ranks);
  ExitCode code = ExitCode::Done;
  ranks.together([&] {
    if (ranks.is_root()) code = run_on({});
  });
  return static_cast<ExitCode>(ranks.total(static_cast<int64_t>(code)));
}

}  // namespace absim::cli
