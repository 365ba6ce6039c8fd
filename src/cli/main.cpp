#include <csignal>

#include "cli/commands.h"
#include "cluster/job.h"
#include "runtime/device/compile_helper.h"
#include "support/large_vector.h"
#include "support/signals.h"

namespace absim::cli {
namespace {

ExitCode dispatch(const CommandLine& line, const cluster::Communicator& ranks) {
  using Command = CommandLine::Command;
  if (line.command == Command::Run) return run(line, ranks);
  obey_stop_signals();
  if (line.command == Command::SelfTest) return selftest(line, ranks);
  if (line.command == Command::Devices) list_devices(line, ranks);
  ExitCode code = ExitCode::Done;
  ranks.together([&] {
    if (!ranks.is_root()) return;
    if (line.command == Command::Print) fmt::print("{}", line.text);
    if (line.command == Command::Check) check(line);
    if (line.command == Command::Compile) compile(line);
    if (line.command == Command::Explain) explain(line);
    if (line.command == Command::New) start_new(line);
    if (line.command == Command::Inspect) inspect(line);
    if (line.command == Command::Diff) code = diff(line);
    if (line.command == Command::Export) export_results(line);
    if (line.command == Command::Report) report(line);
  });
  return code;
}

ExitCode give_up(const cluster::Job& job, const Error& error) {
  job.report(error);
  return error.code();
}

ExitCode guarded(const cluster::Job& job, int argc, const char* const* argv) {
  try {
    return dispatch(parse_command_line(argc, argv), job.world());
  } catch (const Error& error) {
    return give_up(job, error);
  } catch (const std::bad_alloc&) {
    return give_up(job, failure("out of memory"));
  } catch (const std::exception& error) {
    return give_up(job, failure("{}", error.what()));
  }
}

}  // namespace
}  // namespace absim::cli

int main(int argc, char** argv) {
  if (argc == 2 && argv[1] == std::string_view(absim::device::kCompileHelperOption))
    return absim::device::serve_compile_requests();
  std::signal(SIGXFSZ, SIG_IGN);  // a file over its size limit is then an error like a full disk

  absim::defer_stop_signals();
  absim::keep_freed_memory();
  const absim::cluster::Job job;
  return static_cast<int>(absim::cli::guarded(job, argc, argv));
}
