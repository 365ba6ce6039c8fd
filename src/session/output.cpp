#include "session/output.h"

#include <unistd.h>

#include <filesystem>

#include "support/error.h"

namespace absim::session {

namespace fs = std::filesystem;

namespace {

void check_writable(const std::string& path) {
  std::error_code ignored;
  if (fs::is_directory(path, ignored))
    throw bad_file(path, 0, "this is a folder; name a file for the results");
  if (fs::exists(path, ignored) && !fs::is_regular_file(path, ignored))
    throw bad_file(path, 0, "results need an ordinary file");
  if (access((fs::absolute(path).parent_path() / ".").c_str(), W_OK | X_OK) != 0) {
    throw bad_file(path, 0, "cannot write results in this folder: {}", std::strerror(errno));
  }
  const std::string checkpoints = checkpoint::Folder(path, {}).path();
  if (fs::exists(checkpoints, ignored) && access((checkpoints + "/.").c_str(), W_OK | X_OK) != 0) {
    throw bad_file(checkpoints, 0, "cannot write checkpoints here: {}", std::strerror(errno));
  }
}

}  // namespace

std::unique_ptr<FileLock> lock_results(const std::string& path,
                                       const cluster::Communicator& ranks) {
  std::unique_ptr<FileLock> lock;
  ranks.together([&] {
    if (!ranks.is_root()) return;
    check_writable(path);
    lock = std::make_unique<FileLock>(path);
  });
  return lock;
}

void check_not_read(const std::string& path, const std::vector<std::string>& sources) {
  std::error_code ignored;
  const std::string checkpoints = checkpoint::Folder(path, {}).path();
  for (const std::string& source : sources) {
    if (fs::equivalent(path, source, ignored) ||
        fs::equivalent(checkpoints, fs::path(source).parent_path(), ignored) ||
        (fs::exists(checkpoints, ignored) &&
         fs::equivalent(checkpoints, source + ".checkpoints", ignored))) {
      throw bad_file(path, 0, "the run reads this file; name another for the results with -o");
    }
  }
}

void check_can_save(const std::string& path, const std::vector<std::string>& others) {
  check_writable(path);
  std::error_code ignored;
  for (const std::string& other : others) {
    if (!other.empty() && fs::weakly_canonical(fs::absolute(path), ignored) ==
                              fs::weakly_canonical(fs::absolute(other), ignored))
      throw bad_file(path, 0, "the run uses this file for something else; name another to save");
  }
}

void publish(const std::string& draft, const std::string& path, bool overwrite, Console& console) {
  std::error_code ignored;
  if (!overwrite && fs::exists(path, ignored))
    console.note(
        fmt::format("the earlier {} is kept as {}", path, results::keep_as_backup(path, {""})));
  if (std::rename(draft.c_str(), path.c_str()) != 0)
    throw failure("cannot rename {} to {}: {}", draft, path, std::strerror(errno));
}

Output::Output(std::string path, const FileLock* lock, runtime::Simulation& simulation,
               checkpoint::CheckpointManager& checkpoints, cluster::Communicator ranks,
               const scenario::Scenario& scenario)
    : path_(std::move(path)),
      draft_(path_ + ".partial"),
      lock_(lock),
      simulation_(simulation),
      checkpoints_(checkpoints),
      ranks_(std::move(ranks)),
      records_owners_(scenario.output_ranks),
      compression_(scenario.compression) {}

void Output::set_aside_earlier_results(bool overwrite, Console& console) {
  if (overwrite) checkpoints_.folder().keep_only({});
  ranks_.together([&] {
    std::error_code ignored;
    if (!ranks_.is_root()) return;
    if (overwrite) {
      fs::remove(path_, ignored);
    } else if (fs::exists(path_, ignored) || fs::exists(checkpoints_.folder().path(), ignored)) {
      console.note("the earlier result is kept as " +
                   results::keep_as_backup(path_, {".checkpoints", ""}));
    }
  });
}

void Output::require_lock() const {
  ranks_.together([&] {
    if (lock_ != nullptr) lock_->require_held();
  });
}

results::ResultFile& Output::file() {
  if (!file_) {
    require_lock();
    file_ = std::make_unique<results::ResultFile>(draft_, simulation_.program(),
                                                  simulation_.bindings(), ranks_, compression_);
  }
  return *file_;
}

results::Collect Output::collector() {
  return [this](int population) { return simulation_.collect(population); };
}

void Output::timed(const std::function<void()>& write) {
  const Stopwatch watch;
  write();
  seconds_ += watch.seconds();
}

void Output::write_owners(const std::string& state) {
  if (records_owners_)
    timed([&] {
      file().write_owners(state, [this](int population) { return simulation_.owners(population); });
    });
}

void Output::write_snapshot() {
  write_owners(fmt::format("/snapshots/{}", simulation_.timestep()));
  timed([&] { file().write_snapshot(simulation_.timestep(), collector()); });
}

void Output::limit_records() {
  constexpr size_t kMostBytes = size_t{32} << 20;
  timed([&] { checkpoints_.records().move_from_memory(simulation_, kMostBytes); });
}

// An HDF5 file that is open when the process is killed may be unreadable. So the snapshots so far
// are closed, and moved to the folder of checkpoints.
std::string Output::write_checkpoint() {
  require_lock();
  std::string written;
  timed([&] {
    if (file_) {
      file_->close();
      file_.reset();
      checkpoints_.keep_snapshots(draft_, simulation_.timestep());
    }
    written = checkpoints_.write(simulation_);
  });
  return written;
}

void Output::write_history() {
  timed([&] {
    for (const std::string& earlier : checkpoints_.snapshot_files()) file().copy_snapshots(earlier);
    const ir::Program& program = simulation_.program();
    runtime::OutputLog& output_log = simulation_.state().output_log;
    for (size_t i = 0; i < program.series.size(); ++i)
      file().write_series(program.series[i].name, output_log.series[i]);
    for (int stream = 0; stream < std::ssize(program.records); ++stream) {
      const int64_t total = output_log.record_counts()[stream];
      int64_t written = 0;
      checkpoints_.records().each_part(simulation_, stream, [&](ir::Table rows) {
        written += file().write_records(program.records[stream], std::move(rows), written, total);
      });
    }
  });
}

void Output::write_final() {
  write_owners("/final");
  timed([&] { file().write_final(collector()); });
}

void Output::complete() {
  file().close();
  require_lock();
  ranks_.together([&] {
    if (ranks_.is_root() && std::rename(draft_.c_str(), path_.c_str()) != 0) {
      throw failure("cannot rename {} to {}: {}", draft_, path_, std::strerror(errno));
    }
  });
}

}  // namespace absim::session
