// Records that have left memory. They wait in the folder of checkpoints until the result is
// written, and checkpoints only name their files. Every member but the accessors is collective.
#pragma once

#include "io/checkpoint/folder.h"
#include "runtime/simulation/simulation.h"

namespace absim::checkpoint {

class RecordFiles {
 public:
  RecordFiles(const Folder& folder, cluster::Communicator ranks)
      : folder_(folder), ranks_(std::move(ranks)) {}

  /// Removes the files that no checkpoint names.
  ~RecordFiles();
  RecordFiles(const RecordFiles&) = delete;
  RecordFiles& operator=(const RecordFiles&) = delete;

  /// Moves the records in memory to a new file, if any rank has more than `bytes` of them.
  void move_from_memory(runtime::Simulation& simulation, size_t bytes);

  /// Gives this rank's share of one stream from each file in turn, and then from memory.
  void each_part(runtime::Simulation& simulation, int stream,
                 const std::function<void(ir::Table)>& visit) const;

  const std::vector<std::string>& names() const { return names_; }
  void note_checkpoint() { checkpointed_ = names_.size(); }

  // Both follow `read_state`. The files of another run are read into memory, since that run may
  // remove them.
  void resume(runtime::Simulation& simulation, std::vector<std::string> names);
  static void branch(runtime::Simulation& simulation, const std::vector<std::string>& paths);

 private:
  const Folder& folder_;
  cluster::Communicator ranks_;
  std::vector<std::string> names_;
  size_t checkpointed_ = 0;
};

}  // namespace absim::checkpoint
