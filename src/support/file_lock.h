// The sole right to write a file, held for as long as the object lives.
//
// A lock is the file PATH.lock, which names its owner. Creating a file exclusively works on every
// network file system, which `flock` does not. A killed owner leaves the file behind, so a lock is
// taken over if its process is gone, or, on another machine, if it has stopped renewing it.
#pragma once

#include <condition_variable>
#include <mutex>
#include <string>
#include <thread>

namespace absim {

class FileLock {
 public:
  /// Throws an Error if a living process has the lock.
  explicit FileLock(const std::string& path);
  ~FileLock();
  FileLock(const FileLock&) = delete;
  FileLock& operator=(const FileLock&) = delete;

  /// Throws if another process has taken over, as it may while this one is suspended.
  void require_held() const;

 private:
  bool is_held() const;
  bool create(const std::string& lock);
  bool take_over(const std::string& abandoned);
  /// Returns if the `lock`, which holds `text`, has no living owner or has changed hands.
  void require_abandoned(const std::string& lock, const std::string& text) const;
  void keep_renewing();

  std::string path_;
  std::string lock_;
  std::string owner_;  // the first line of the lock
  int descriptor_ = -1;
  std::mutex mutex_;
  std::condition_variable release_;
  bool is_released_ = false;
  std::thread renewer_;
};

}  // namespace absim
