// The checksums of the files that runs read. Each file is read for that only once.
#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace absim::checkpoint {

class InputChecksums {
 public:
  /// Call this when a run reads the file. A checksum is taken only once it is needed, which may be
  /// hours later, and must not be taken of other contents.
  void note_read(const std::string& path);

  /// "checksum 0123456789abcdef", for all the files together. A path may go on to name a group.
  std::string describe(const std::vector<std::string>& paths);

 private:
  using Stamp = std::pair<std::filesystem::file_time_type, uintmax_t>;  // and size

  static Stamp stamp_of(const std::string& file);

  std::map<std::string, Stamp> stamps_;
  std::map<std::string, uint64_t> checksums_;
};

}  // namespace absim::checkpoint
