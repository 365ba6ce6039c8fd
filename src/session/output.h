// A run's result file as it grows. It has a provisional name until it is complete, so that a file
// with the final name is always whole. Every member is collective.
#pragma once

#include "io/checkpoint/checkpoint_manager.h"
#include "io/results/result_file.h"
#include "scenario/scenario.h"
#include "session/console.h"
#include "support/file_lock.h"

namespace absim::session {

/// Throws unless results and checkpoints can be written at `path`, and no other run is writing
/// them. Only the first rank gets the lock.
std::unique_ptr<FileLock> lock_results(const std::string& path, const cluster::Communicator& ranks);

/// Throws if results at `path` would replace one of the `sources`.
void check_not_read(const std::string& path, const std::vector<std::string>& sources);

/// For a further file that a run is to write: throws unless it can, or if it is one of the `others`
/// that the run uses.
void check_can_save(const std::string& path, const std::vector<std::string>& others);
/// Renames a finished `draft`. An earlier file is kept as a backup, unless it is to be overwritten.
void publish(const std::string& draft, const std::string& path, bool overwrite, Console& console);

class Output {
 public:
  /// `lock` comes from `lock_results`.
  Output(std::string path, const FileLock* lock, runtime::Simulation& simulation,
         checkpoint::CheckpointManager& checkpoints, cluster::Communicator ranks,
         const scenario::Scenario& scenario);

  /// Moves an earlier run's result and checkpoints to a backup, or removes them.
  void set_aside_earlier_results(bool overwrite, Console& console);

  void write_snapshot();

  /// Moves the records to disk once they take much memory.
  void limit_records();

  /// Returns the checkpoint's path.
  std::string write_checkpoint();

  /// The snapshots from before the last checkpoint, the series and the records.
  void write_history();
  void write_final();
  void write_run(const results::RunRecord& run) { file().write_run(run); }
  void complete();

  double seconds() const { return seconds_; }

 private:
  void require_lock() const;
  results::ResultFile& file();
  results::Collect collector();
  void write_owners(const std::string& state);
  void timed(const std::function<void()>& write);

  std::string path_;
  std::string draft_;
  const FileLock* lock_;
  runtime::Simulation& simulation_;
  checkpoint::CheckpointManager& checkpoints_;
  cluster::Communicator ranks_;
  std::unique_ptr<results::ResultFile> file_;
  bool records_owners_;
  int compression_;
  double seconds_ = 0;
};

}  // namespace absim::session
