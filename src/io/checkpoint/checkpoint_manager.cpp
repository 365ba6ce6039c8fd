#include "io/checkpoint/checkpoint_manager.h"

#include <algorithm>
#include <filesystem>

#include "io/checkpoint/state_file.h"
#include "support/error.h"
#include "support/strings.h"

namespace absim::checkpoint {

using results::Hdf5File;

namespace {

/// The names of the "snapshot" or "record" files that belong to a checkpoint.
std::vector<std::string> files_of(const Hdf5File& checkpoint, const std::string& kind) {
  const std::string list = "/" + kind + "_files";
  return split_lines(checkpoint.has(list) ? checkpoint.read_text(list) : "");
}

bool is_checkpoint(const std::string& path) {
  return Hdf5File::is_one(path) && Hdf5File::open(path).has("/layout");
}

}  // namespace

std::optional<Identity> saved_identity(const std::string& source,
                                       const cluster::Communicator& ranks) {
  const Folder folder(source, ranks);
  std::vector<std::string> paths;
  for (const Folder::Entry& entry : folder.checkpoints())
    paths.push_back(folder.path_of(entry.name));
  if (paths.empty()) paths.push_back(source);
  const auto whole =
      std::ranges::find_if(paths, [&](const std::string& path) { return is_whole(path, ranks); });
  if (whole == paths.end() || !is_checkpoint(*whole)) return std::nullopt;
  return Identity::of_checkpoint(Hdf5File::open(*whole));
}

CheckpointManager::CheckpointManager(const std::string& result_path,
                                     const cluster::Communicator& ranks,
                                     std::function<Identity()> identity, Warn warn)
    : folder_(result_path, ranks),
      ranks_(ranks),
      make_identity_(std::move(identity)),
      warn_(std::move(warn)) {}

Identity& CheckpointManager::identity() {
  if (!identity_) identity_ = make_identity_();
  return *identity_;
}

std::optional<std::string> CheckpointManager::newest_whole(const Folder& folder,
                                                           int32_t latest_timestep) const {
  const auto usable = [&](const std::string& name) {
    if (is_whole(folder.path_of(name), ranks_)) return true;
    warn_(folder.path_of(name) +
          ": warning: this file is damaged or missing; trying the checkpoint before it");
    return false;
  };
  for (const Folder::Entry& entry : folder.checkpoints()) {
    if (!usable(entry.name)) continue;
    if (entry.timestep > latest_timestep) {
      throw bad_file(folder.path_of(entry.name), 0,
                     "this run has reached timestep {}, so it cannot end at {}", entry.timestep,
                     latest_timestep);
    }
    const Hdf5File file = Hdf5File::open(folder.path_of(entry.name));
    if (std::ranges::all_of(files_of(file, "snapshot"), usable) &&
        std::ranges::all_of(files_of(file, "record"), usable))
      return entry.name;
  }
  return std::nullopt;
}

Hdf5File CheckpointManager::open_matching(const std::string& path, bool is_branch,
                                          const ir::Program& program) {
  Hdf5File file = Hdf5File::open(path);
  identity().continue_from(Identity::of_checkpoint(file), is_branch, program, path);
  if (identity().reads_as_first_release())
    warn_(
        path +
        ": warning: the first release began this run, so the road files are read as it read them: "
        "without stops, includes or a configuration's options");
  return file;
}

bool CheckpointManager::resume(runtime::Simulation& simulation) {
  const std::optional<std::string> name =
      newest_whole(folder_, simulation.settings().timesteps.value_or(INT32_MAX));
  if (!name) return false;
  const Hdf5File file = open_matching(folder_.path_of(*name), false, simulation.program());
  read_state(file, simulation);
  snapshots_ = files_of(file, "snapshot");
  records_.resume(simulation, files_of(file, "record"));
  last_ = *name;

  return true;
}

void CheckpointManager::branch(runtime::Simulation& simulation, const std::string& source) {
  const Folder other(source, ranks_);
  std::string path = source;
  if (!other.checkpoints().empty()) {
    const std::optional<std::string> name = newest_whole(other, INT32_MAX);
    if (!name) throw bad_file(other.path(), 0, "no checkpoint here is whole");
    path = other.path_of(*name);
  } else if (!is_whole(path, ranks_)) {
    throw bad_file(path, 0, "this checkpoint is damaged or missing");
  } else if (!is_checkpoint(path)) {
    throw bad_file(path, 0, "this is no checkpoint, and there are none in {}", other.path());
  }
  const Hdf5File file = open_matching(path, true, simulation.program());
  read_state(file, simulation);
  std::vector<std::string> records = files_of(file, "record");
  for (std::string& name : records) name = std::filesystem::path(path).replace_filename(name);
  RecordFiles::branch(simulation, records);
}

void CheckpointManager::keep_snapshots(const std::string& file, int32_t timestep) {
  snapshots_.push_back(folder_.publish(file, "snapshots", timestep));
}

std::vector<std::string> CheckpointManager::snapshot_files() const {
  std::vector<std::string> paths;
  for (const std::string& name : snapshots_) paths.push_back(folder_.path_of(name));
  return paths;
}

std::string CheckpointManager::write(runtime::Simulation& simulation) {
  // A few records stay in the checkpoint, which can then be copied by itself.
  constexpr size_t kMostRecordBytes = size_t{1} << 20;
  records_.move_from_memory(simulation, kMostRecordBytes);
  const std::string draft = folder_.draft();
  Hdf5File file = Hdf5File::create(draft, ranks_);
  identity().write_to_checkpoint(file);
  if (!records_.names().empty()) file.write_text("/record_files", join(records_.names(), "\n"));

  file.write_text("/snapshot_files", join(snapshots_, "\n"));
  write_state(file, simulation);
  file.close();

  std::vector<std::string> kept = snapshots_;
  kept.insert(kept.end(), records_.names().begin(), records_.names().end());
  kept.push_back(last_);
  last_ = folder_.publish(draft, "checkpoint", simulation.timestep());
  records_.note_checkpoint();

  kept.push_back(last_);
  folder_.keep_only(kept);
  return folder_.path_of(last_);
}

}  // namespace absim::checkpoint
