#include "support/file_lock.h"

#include <fcntl.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <optional>
#include <random>
#include <sstream>

#include "support/error.h"
#include "support/stopwatch.h"

namespace absim {
namespace {

using namespace std::chrono_literals;

constexpr auto kRenewalInterval = 1000ms;
constexpr double kSecondsUntilAbandoned = 15;
// A process that has been killed takes a moment to end.
constexpr double kSecondsToEnd = 1;

std::optional<std::string> contents(const std::string& path) {
  const std::ifstream file(path);
  if (!file) return std::nullopt;
  std::ostringstream text;
  text << file.rdbuf();
  return text.str();
}

std::string first_line(const std::string& text) { return text.substr(0, text.find('\n')); }

/// Process ids can be compared only within one boot of one machine, and one container of it.
std::string process_table() {
  std::error_code ignored;
  const std::string boot = first_line(contents("/proc/sys/kernel/random/boot_id").value_or(""));
  const std::string space = std::filesystem::read_symlink("/proc/self/ns/pid", ignored);
  return boot.empty() || space.empty() ? "unknown" : boot + "/" + space;
}

/// Tells a process from a later one with its id. Empty if it has ended or cannot be seen.
std::string start_time(pid_t process) {
  const std::string status = contents(fmt::format("/proc/{}/stat", process)).value_or("");
  std::istringstream fields(status.substr(status.rfind(')') + 1));
  std::string state;
  std::string field;
  fields >> state;
  for (int number = 4; number <= 22; ++number) fields >> field;
  return state == "Z" || state == "X" ? "" : field;
}

struct Owner {
  std::string host = "another machine";
  pid_t process = 0;
  std::string started;
  std::string table;

  /// If not, only its renewals show that it lives. /proc may hide other users' processes.
  bool is_visible() const {
    if (table == "unknown" || table != process_table()) return false;
    return kill(process, 0) == 0 || errno == ESRCH;
  }
};

std::string describe_this_process() {
  std::array<char, 256> host{};
  gethostname(host.data(), host.size() - 1);
  const std::string started = start_time(getpid());
  return fmt::format("{} {} {} {} {:08x}", host[0] == 0 ? "unknown" : host.data(), getpid(),
                     started.empty() ? "unknown" : started, process_table(),
                     std::random_device()());
}

}  // namespace

FileLock::FileLock(const std::string& path)
    : path_(path), lock_(path + ".lock"), owner_(describe_this_process()) {
  while (!create(lock_)) {
    const std::optional<std::string> text = contents(lock_);
    if (!text && errno != ENOENT && errno != ESTALE)
      throw bad_file(lock_, 0, "cannot read this lock: {}", std::strerror(errno));
    if (!text) continue;
    require_abandoned(lock_, *text);
    if (take_over(*text)) break;
  }
  renewer_ = std::thread([this] { keep_renewing(); });
}

FileLock::~FileLock() {
  {
    const std::scoped_lock guard(mutex_);
    is_released_ = true;
  }
  release_.notify_one();
  renewer_.join();
  close(descriptor_);
  if (is_held()) unlink(lock_.c_str());
}

bool FileLock::is_held() const { return first_line(contents(lock_).value_or("")) == owner_; }

void FileLock::require_held() const {
  if (!is_held() && contents(lock_))
    throw failure("another run has taken over {}, so this one stops and leaves it alone", path_);
}

bool FileLock::create(const std::string& lock) {
  descriptor_ = open(lock.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  if (descriptor_ < 0 && errno == EEXIST && !std::filesystem::is_symlink(lock)) return false;
  const std::string line = owner_ + "\n";
  if (descriptor_ >= 0 && write(descriptor_, line.data(), line.size()) == std::ssize(line))
    return true;
  const int cause = errno;
  if (descriptor_ >= 0) {
    close(descriptor_);
    unlink(lock.c_str());
  }
  throw failure("cannot write {}: {}", lock, std::strerror(cause));
}

// Several runs may find the same abandoned lock. Only the one that creates a second file may
// replace it. That one can be killed too, so these files are numbered.
bool FileLock::take_over(const std::string& abandoned) {
  const auto draft = [&](int number) { return fmt::format("{}.{}", lock_, number); };
  int number = 1;
  for (; !create(draft(number)); ++number) {
    const std::optional<std::string> rival = contents(draft(number));
    if (rival) require_abandoned(draft(number), *rival);
    if (contents(draft(number)) != rival || (!rival && errno == ENOENT)) return false;
  }
  if (contents(lock_) != abandoned) {
    close(descriptor_);
    unlink(draft(number).c_str());
    return false;
  }
  std::filesystem::rename(draft(number), lock_);
  while (--number > 0) unlink(draft(number).c_str());
  return true;
}

void FileLock::require_abandoned(const std::string& lock, const std::string& text) const {
  Owner owner;
  std::istringstream(text) >> owner.host >> owner.process >> owner.started >> owner.table;
  const bool is_visible = owner.is_visible();
  // The clocks of two machines may differ, so the lock is watched, and its date is not used.
  for (const Stopwatch watch;; std::this_thread::sleep_for(20ms)) {
    const std::string now = contents(lock).value_or("gone");
    if (first_line(now) != first_line(text)) return;
    if (is_visible ? start_time(owner.process) != owner.started
                   : now == text && watch.seconds() > kSecondsUntilAbandoned)
      return;
    if (is_visible ? watch.seconds() > kSecondsToEnd : now != text) break;
  }
  throw bad_file(path_, 0,
                 "another run is writing these results (process {} on {}); wait for it, or name "
                 "another file with -o",
                 owner.process, owner.host);
}

void FileLock::keep_renewing() {
  std::unique_lock guard(mutex_);
  for (int64_t renewals = 0;
       !release_.wait_for(guard, kRenewalInterval, [this] { return is_released_; }); ++renewals) {
    const std::string text = fmt::format("{}\n{}\n", owner_, renewals);
    // A network file system sends a write on only when the file is synced or closed.
    if (pwrite(descriptor_, text.data(), text.size(), 0) > 0) fdatasync(descriptor_);
  }
}

}  // namespace absim
