// The folder of a run's checkpoints, and of the snapshots and records written before them.
//
// A file gets its name only when it is whole and on disk, and the name ends in a checksum of its
// bytes. So a kill leaves nothing half-made, and damage is found before HDF5 reads a byte.
#pragma once

#include <string>
#include <vector>

#include "cluster/communicator.h"

namespace absim::checkpoint {

/// Collective: the ranks each read a part.
uint64_t file_checksum(const std::string& path, const cluster::Communicator& ranks);

/// Collective. A file whose name has no checksum need only exist.
bool is_whole(const std::string& path, const cluster::Communicator& ranks);

/// Every member is collective.
class Folder {
 public:
  struct Entry {
    int32_t timestep;
    std::string name;
  };

  Folder(const std::string& result_path, cluster::Communicator ranks);

  const std::string& path() const { return path_; }
  std::string path_of(const std::string& name) const { return path_ + "/" + name; }

  /// Newest first.
  std::vector<Entry> checkpoints() const;

  /// Makes the folder, and gives the path to write a new file at.
  std::string draft() const;

  /// Moves a closed file in, and returns its name. `kind` is "checkpoint", "snapshots" or
  /// "records".
  std::string publish(const std::string& file, const std::string& kind, int32_t timestep) const;

  /// Removes the checkpoints, snapshots, records and drafts that are not named.
  void keep_only(const std::vector<std::string>& names) const;

 private:
  void on_root(const std::function<void()>& action) const;

  std::string path_;
  cluster::Communicator ranks_;
};

}  // namespace absim::checkpoint
