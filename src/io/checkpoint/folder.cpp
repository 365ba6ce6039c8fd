#include "io/checkpoint/folder.h"

#include <fcntl.h>
#include <unistd.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <filesystem>
#include <fstream>
#include <optional>

#include "support/error.h"
#include "support/strings.h"

namespace absim::checkpoint {
namespace {

namespace fs = std::filesystem;

constexpr int64_t kBlock = int64_t{4} << 20;
constexpr const char* kDraft = "draft.partial";

struct Name {
  std::string kind;
  int32_t timestep = 0;
  uint64_t checksum = 0;
};

/// From "KIND-STEP-CHECKSUM.h5".
std::optional<Name> parse_name(const fs::path& path) {
  const std::string stem = path.stem();
  const size_t first = stem.find('-');
  const size_t second = stem.rfind('-');
  if (path.extension() != ".h5" || first == second || stem.size() - second != 17)
    return std::nullopt;
  Name name{stem.substr(0, first)};
  const bool valid =
      std::from_chars(&stem[first + 1], &stem[second], name.timestep).ptr == &stem[second] &&
      std::from_chars(&stem[second + 1], stem.data() + stem.size(), name.checksum, 16).ptr ==
          stem.data() + stem.size();
  return valid && (name.kind == "checkpoint" || name.kind == "snapshots" || name.kind == "records")
             ? std::optional(name)
             : std::nullopt;
}

void put_on_disk(const std::string& path) {
  const int file = open(path.c_str(), O_RDONLY);
  // Some file systems cannot sync a folder.
  const int error = file >= 0 && (fsync(file) == 0 || errno == EINVAL) ? 0 : errno;
  close(file);
  if (error != 0) throw failure("cannot write {}: {}", path, std::strerror(error));
}

}  // namespace

// A sum over blocks, so that it does not matter which rank reads which.
uint64_t file_checksum(const std::string& path, const cluster::Communicator& ranks) {
  std::ifstream file(path, std::ios::binary);
  std::vector<char> block(kBlock);
  std::array<int64_t, 2> halves{};
  for (int64_t index = ranks.rank(); file.seekg(index * kBlock); index += ranks.size()) {
    const int64_t size = file.read(block.data(), kBlock).gcount();
    if (size == 0) break;
    const uLong crc =
        crc32(0, reinterpret_cast<const Bytef*>(block.data()), static_cast<uInt>(size));
    const uint64_t hash = stable_hash(fmt::format("{} {} {}", index, size, crc));
    halves[0] += static_cast<int64_t>(hash >> 32);
    halves[1] += static_cast<int64_t>(hash & 0xffffffff);
  }
  ranks.sum(halves);
  return (static_cast<uint64_t>(halves[0]) << 32) + halves[1];
}

bool is_whole(const std::string& path, const cluster::Communicator& ranks) {
  const std::optional<Name> name = parse_name(path);
  if (name) return file_checksum(path, ranks) == name->checksum;
  return ranks.total(access(path.c_str(), R_OK) == 0 ? 0 : 1) == 0;
}

Folder::Folder(const std::string& result_path, cluster::Communicator ranks)
    : path_(result_path + ".checkpoints"), ranks_(std::move(ranks)) {}

void Folder::on_root(const std::function<void()>& action) const {
  ranks_.together([&] {
    try {
      if (ranks_.is_root()) action();
    } catch (const fs::filesystem_error& error) {
      throw failure("cannot write checkpoints in {}: {}", path_, error.code().message());
    }
  });
}

std::vector<Folder::Entry> Folder::checkpoints() const {
  std::string names;
  on_root([&] {
    if (!fs::is_directory(path_)) return;
    // An event model can write several checkpoints within one timestep.
    std::vector<fs::directory_entry> files(fs::directory_iterator(path_), {});
    std::ranges::sort(files, std::greater(), [](const fs::directory_entry& file) {
      std::error_code ignored;
      return file.last_write_time(ignored);
    });
    for (const fs::directory_entry& file : files) names += file.path().filename().string() + "\n";
  });
  ranks_.broadcast(names);
  std::vector<Entry> entries;
  for (const std::string& file : split_lines(names)) {
    const std::optional<Name> name = parse_name(file);
    if (name && name->kind == "checkpoint") entries.push_back({name->timestep, file});
  }
  std::ranges::stable_sort(entries, std::greater(), &Entry::timestep);
  return entries;
}

std::string Folder::draft() const {
  on_root([&] { fs::create_directory(path_); });
  return path_of(kDraft);
}

std::string Folder::publish(const std::string& file, const std::string& kind,
                            int32_t timestep) const {
  ranks_.together([&] { put_on_disk(file); });
  std::string name =
      fmt::format("{}-{:010}-{:016x}.h5", kind, timestep, file_checksum(file, ranks_));
  on_root([&] {
    fs::create_directory(path_);
    fs::rename(file, path_of(name));
    put_on_disk(path_);
  });
  return name;
}

void Folder::keep_only(const std::vector<std::string>& names) const {
  on_root([&] {
    if (!fs::is_directory(path_)) return;
    const std::vector<fs::path> files(fs::directory_iterator(path_), {});
    for (const fs::path& file : files) {
      const bool is_ours = parse_name(file) || file.filename() == kDraft;
      if (is_ours && std::ranges::find(names, file.filename().string()) == names.end())
        fs::remove(file);
    }
    if (fs::is_empty(path_)) fs::remove(path_);
  });
}

}  // namespace absim::checkpoint
