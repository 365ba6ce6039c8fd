#include "runtime/device/cache.h"

#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstdlib>
#include <filesystem>

#include "runtime/device/driver_settings.h"

namespace absim::device {
namespace {

std::string variable(const char* name) {
  const char* value = std::getenv(name);
  return value == nullptr ? "" : value;
}

bool make_writable(const std::string& folder) {
  std::error_code ignored;
  std::filesystem::create_directories(folder, ignored);
  return !folder.empty() && access((folder + "/.").c_str(), W_OK | X_OK) == 0;
}

/// Where the XDG convention, which PoCL follows, puts a program's cache. Empty without a home.
std::string in_users_cache(const std::string& name) {
  if (!variable("XDG_CACHE_HOME").empty()) return variable("XDG_CACHE_HOME") + "/" + name;
  return variable("HOME").empty() ? "" : variable("HOME") + "/.cache/" + name;
}

/// The cache holds code that will be run, so no other user may be able to write there.
std::string private_temporary_folder() {
  for (const std::string& parent :
       {variable("TMPDIR"), std::string("/tmp"), std::string("/dev/shm")}) {
    if (parent.empty()) continue;
    std::string folder = fmt::format("{}/absim-cache-{}", parent, geteuid());
    mkdir(folder.c_str(), 0700);
    struct stat status {};
    if (lstat(folder.c_str(), &status) == 0 && S_ISDIR(status.st_mode) &&
        status.st_uid == geteuid() && (status.st_mode & 077) == 0 && make_writable(folder))
      return folder;
  }
  return "";
}

}  // namespace

std::string secure_kernel_cache() {
  std::string usual = variable("POCL_CACHE_DIR");
  if (usual.empty()) usual = in_users_cache("pocl/kcache");
  if (make_writable(usual)) return "";
  const std::string other = private_temporary_folder();
  if (other.empty())
    return "there is no folder for compiled kernels; set POCL_CACHE_DIR to one that can be written";
  set_driver_variable("POCL_CACHE_DIR", other + "/pocl");
  if (usual.empty()) return "";
  return fmt::format(
      "{} cannot be written, so compiled kernels are kept in {}; POCL_CACHE_DIR names another "
      "folder",
      usual, other);
}

std::string cache_folder() {
  const std::string usual = in_users_cache("absim");
  return make_writable(usual) ? usual : private_temporary_folder();
}

}  // namespace absim::device
