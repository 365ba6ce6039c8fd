// Writes a run's checkpoints, and finds the one to continue from. Every member is collective.
#pragma once

#include <optional>

#include "io/checkpoint/folder.h"
#include "io/checkpoint/identity.h"
#include "io/checkpoint/record_files.h"
#include "io/results/hdf5_file.h"
#include "runtime/simulation/simulation.h"

namespace absim::checkpoint {

/// That of a checkpoint, or of the newest whole one of a result file. Nothing if there is none.
std::optional<Identity> saved_identity(const std::string& source,
                                       const cluster::Communicator& ranks);

class CheckpointManager {
 public:
  using Warn = std::function<void(const std::string&)>;

  CheckpointManager(const std::string& result_path, const cluster::Communicator& ranks,
                    std::function<Identity()> identity, Warn warn);

  const Folder& folder() const { return folder_; }
  RecordFiles& records() { return records_; }

  /// The first call reads every input file.
  Identity& identity();

  /// Sets the simulation up from this run's newest whole checkpoint, if there is one.
  bool resume(runtime::Simulation& simulation);

  /// Sets it up from another run's: `source` is a checkpoint, or the result file that has some.
  void branch(runtime::Simulation& simulation, const std::string& source);

  /// Takes over a closed file of the snapshots since the last checkpoint.
  void keep_snapshots(const std::string& file, int32_t timestep);
  std::vector<std::string> snapshot_files() const;

  /// Returns the new file. The one before is kept, and older ones go.
  std::string write(runtime::Simulation& simulation);

 private:
  /// The name of the newest checkpoint that is whole, as are its snapshots and records.
  std::optional<std::string> newest_whole(const Folder& folder, int32_t latest_timestep) const;
  results::Hdf5File open_matching(const std::string& path, bool is_branch,
                                  const ir::Program& program);

  Folder folder_;
  cluster::Communicator ranks_;
  RecordFiles records_{folder_, ranks_};
  std::function<Identity()> make_identity_;
  std::optional<Identity> identity_;
  Warn warn_;
  std::vector<std::string> snapshots_;
  std::string last_;
};

}  // namespace absim::checkpoint
