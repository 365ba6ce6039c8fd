// `absim selftest`: compares each device and the ranks with the interpreter, and times them. It
// takes those shipped scenarios that have a small twin called selftest.toml.
#include <algorithm>
#include <filesystem>

#include "cli/commands.h"
#include "cli/shipped.h"
#include "session/session.h"
#include "support/strings.h"
#include "support/text_file.h"
#include "viewing/viewing.h"

namespace absim::cli {
namespace {

namespace fs = std::filesystem;

class SelfTest {
 public:
  SelfTest(const CommandLine& line, const cluster::Communicator& ranks)
      : line_(line),
        ranks_(ranks),
        resources_(ranks),
        path_(line.output.empty() ? "selftest.txt" : line.output),
        folder_(path_ + ".runs"),
        lock_(session::lock_results(path_, ranks)) {}

  ExitCode run() {
    ranks_.together([&] {
      if (!ranks_.is_root()) return;
      if (fs::exists(path_) && !line_.overwrite) results::keep_as_backup(path_, {""});
      make_folder(folder_);
    });
    say(fmt::format("absim {} on {}, the first with {}", ABSIM_VERSION,
                    counted(ranks_.size(), "rank"), counted(resources_.cores.threads, "core")));
    const std::vector<device::Description> devices = device::list_devices();
    // Nodes may differ, so only the numbers that all of them have are tried.
    const int64_t count = ranks_.least(std::ssize(devices));
    if (count == 0) fail("some rank has no OpenCL device");
    for (int number = 0; number < count; ++number) test_device(number, devices[number]);
    say(failures_ == 0 ? "\nAll passed."
                       : fmt::format("\n{} failed. Results that differ are in {}.", failures_,
                                     folder_.string()));
    std::error_code not_empty;
    if (ranks_.is_root()) fs::remove(folder_, not_empty);
    if (ranks_.is_root() && !line_.quiet) fmt::print("wrote {}\n", path_);
    return failures_ == 0 ? ExitCode::Done : ExitCode::Failed;
  }

 private:
  /// The file is written after each line, so that it tells how far a driver got before a crash.
  void say(const std::string& text) {
    report_ += text + "\n";
    ranks_.together([&] {
      if (!ranks_.is_root()) return;
      write_text_file(path_, report_);
      if (!line_.quiet) fmt::print("{}\n", text);
      std::fflush(stdout);
    });
  }

  void fail(const std::string& what) {
    ++failures_;
    say("  FAILED: " + what);
  }

  void test_device(int number, const device::Description& device) {
    say(fmt::format("\ndevice {}: {} ({}, {}, {})\n  {}", number, device.name, device.kind,
                    counted(device.compute_units, "compute unit"),
                    human_bytes(static_cast<double>(device.memory)), device.driver));
    scenario::Settings settings = line_.overrides;
    settings["dispatch.device"] = {std::to_string(number)};
    if (ranks_.any(!device.has_doubles)) settings["precision"] = {"single"};
    for (const std::string& name : shipped_names()) {
      const fs::path shipped = shipped_folder() / name;
      if (!fs::exists(shipped / "selftest.toml")) continue;
      try {
        compare(shipped / "selftest.toml", settings, fmt::format("{}-{}", name, number));
        say(fmt::format("  {:14} the interpreter's bits; {}", name,
                        timing(shipped / "scenario.toml", settings)));
      } catch (const CollectiveError& error) {
        if (error.code() == ExitCode::Interrupted) throw;
        fail(name + ": " + error.what());
      }
    }
  }

  /// Throws if the results differ, and then keeps their files.
  void compare(const std::string& scenario, const scenario::Settings& settings,
               const std::string& stem) {
    const std::string expected = folder_ / (stem + "-interpreter.h5");
    const std::string found = folder_ / (stem + ".h5");
    simulate({.scenario_path = scenario, .result_path = found}, settings, ranks_);
    ranks_.together([&] {
      if (!ranks_.is_root()) return;
      simulate({.scenario_path = scenario, .result_path = expected, .reference = true}, settings,
               {});
      const std::string difference = viewing::diff(expected, found, 0);
      if (!difference.empty()) throw failure("it differs from the interpreter: {}", difference);
      for (const std::string& path : {expected, found}) fs::remove(path);
    });
  }

  std::string timing(const std::string& scenario, const scenario::Settings& settings) {
    const results::RunRecord run = simulate({.scenario_path = scenario}, settings, ranks_);
    const int64_t timesteps = std::get<int64_t>(run.attributes.at("steps"));
    const auto each = [&](const char* count) {
      return run.metrics.at(count) / static_cast<double>(std::max<int64_t>(timesteps, 1));
    };
    return fmt::format(
        "{} in {}, each with {:.0f} launches, {:.0f} waits and {} moved",
        counted(timesteps, "timestep"),
        session::duration_text(std::get<double>(run.attributes.at("simulate_seconds"))),
        each("launches"), each("waits"),
        human_bytes(each("bytes_to_devices") + each("bytes_from_devices")));
  }

  results::RunRecord simulate(session::Request request, scenario::Settings settings,
                              const cluster::Communicator& group) {
    settings.merge(scenario::settings_of(request.scenario_path));
    request.settings = std::move(settings);
    request.shape = line_.shape;
    request.overwrite = request.quiet = true;
    results::RunRecord run;
    // Without this, a rank whose device fails would end the whole job.
    group.contain([&] {
      session::Session session(std::move(request), resources_, group);
      if (!session.advance()) throw Error(ExitCode::Interrupted, "absim: stopped by a signal");
      run = session.finish();
    });
    return run;
  }

  const CommandLine& line_;
  const cluster::Communicator& ranks_;
  session::RankResources resources_;
  std::string path_;
  fs::path folder_;
  std::unique_ptr<FileLock> lock_;
  std::string report_;
  int failures_ = 0;
};

}  // namespace

ExitCode selftest(const CommandLine& line, const cluster::Communicator& ranks) {
  return SelfTest(line, ranks).run();
}

}  // namespace absim::cli
