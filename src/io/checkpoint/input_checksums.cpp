#include "io/checkpoint/input_checksums.h"

#include "io/checkpoint/folder.h"
#include "io/readers/table_file.h"
#include "support/format.h"

namespace absim::checkpoint {

namespace fs = std::filesystem;

InputChecksums::Stamp InputChecksums::stamp_of(const std::string& file) {
  std::error_code absent;
  return {fs::last_write_time(file, absent), fs::file_size(file, absent)};
}

void InputChecksums::note_read(const std::string& path) {
  const std::string file = readers::file_of(path);
  stamps_.try_emplace(file, stamp_of(file));
}

std::string InputChecksums::describe(const std::vector<std::string>& paths) {
  uint64_t sum = 0;
  for (const std::string& path : paths) {
    const std::string file = readers::file_of(path);
    std::error_code absent;
    // A pipe cannot be read a second time, so it counts as an empty file.
    if (!checksums_.contains(file) && fs::is_regular_file(file, absent)) {
      if (stamps_.contains(file) && stamps_.at(file) != stamp_of(file))
        return "contents that changed during the run";
      checksums_[file] = file_checksum(file, {});
    }
    sum = 31 * sum + checksums_[file];
  }
  return fmt::format("checksum {:016x}", sum);
}

}  // namespace absim::checkpoint
