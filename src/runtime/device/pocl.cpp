#include "runtime/device/pocl.h"

#include <dlfcn.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <climits>
#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <string>
#include <vector>

#include "runtime/device/driver_settings.h"
#include "support/error.h"
#include "support/strings.h"

namespace absim::device {
namespace {

namespace fs = std::filesystem;

constexpr const char* kSystemPath = "/usr/local/bin:/usr/bin:/bin";

std::string variable(const char* name) {
  const char* value = std::getenv(name);
  return value == nullptr ? "" : value;
}

std::vector<std::string> items_of(const std::string& list) {
  std::vector<std::string> items;
  std::istringstream stream(list);
  for (std::string item; std::getline(stream, item, ':');) items.push_back(item);
  return items;
}

bool is_there(const fs::path& path) { return access(path.c_str(), F_OK) == 0; }

/// Empty if the library cannot be loaded. It stays loaded, since OpenCL is about to want it.
fs::path folder_of_library(const std::string& name, int flags = 0) {
  std::array<char, PATH_MAX> folder{};
  void* library = dlopen(name.c_str(), RTLD_LAZY | flags);
  return library != nullptr && dlinfo(library, RTLD_DI_ORIGIN, folder.data()) == 0 ? folder.data()
                                                                                   : "";
}

/// The libraries of the drivers that the OpenCL loader may load. conda's looks in its own prefix.
std::vector<std::string> driver_libraries() {
  std::vector<fs::path> sources = {
      "/etc/OpenCL/vendors", variable("OPENCL_VENDOR_PATH"),
      folder_of_library("libOpenCL.so.1", RTLD_NOLOAD) / "../etc/OpenCL/vendors"};
  if (!variable("OCL_ICD_VENDORS").empty()) sources = {variable("OCL_ICD_VENDORS")};

  std::vector<std::string> libraries = items_of(variable("OCL_ICD_FILENAMES"));
  for (const fs::path& source : sources) {
    std::error_code no_folder;
    std::vector<fs::path> files(fs::directory_iterator(source, no_folder), {});
    if (no_folder) files = {source, "/etc/OpenCL/vendors" / source};
    for (const fs::path& file : files) {
      std::string line = file;
      if (file.extension() == ".icd" && !std::getline(std::ifstream(file), line)) continue;
      libraries.emplace_back(trim(line));
    }
  }
  return libraries;
}

bool has_linker(const std::string& path) {
  return std::ranges::any_of(items_of(path), [](const std::string& folder) {
    return access((folder + "/ld").c_str(), X_OK) == 0;
  });
}

void report_abort(int /*signal*/) {
  constexpr std::string_view kText =
      "absim: error: the OpenCL driver has aborted, most likely because it needs the linker 'ld' "
      "and there is none on the PATH; install binutils, or add '--reference'\n";
  [[maybe_unused]] const ssize_t written = write(STDERR_FILENO, kText.data(), kText.size());
  _exit(static_cast<int>(ExitCode::Failed));
}

}  // namespace

// PoCL usually keeps each of its drivers in a file of its own. One that is built otherwise may have
// any of them.
bool pocl_may_drive_gpu() {
  constexpr std::array<std::pair<const char*, const char*>, 4> kDrivers = {
      {{"cuda", "/dev/nvidiactl"},
       {"hsa", "/dev/kfd"},
       {"level0", "/dev/dri"},
       {"vulkan", "/dev/dri"}}};
  if (std::ranges::none_of(kDrivers, [](const auto& driver) { return is_there(driver.second); }))
    return false;

  return std::ranges::any_of(driver_libraries(), [&](const std::string& library) {
    if (!fs::path(library).filename().string().starts_with("libpocl")) return false;
    const fs::path folder = folder_of_library(library);
    const auto has = [&](const char* driver) {
      return is_there(folder / fmt::format("pocl/libpocl-devices-{}.so", driver));
    };
    return !folder.empty() && std::ranges::any_of(kDrivers, [&](const auto& driver) {
      return is_there(driver.second) && (has(driver.first) || !has("basic"));
    });
  });
}

void find_linker() {
  const std::string path = variable("PATH");
  if (!has_linker(path) && has_linker(kSystemPath))
    set_driver_variable("PATH", path.empty() ? kSystemPath : path + ":" + kSystemPath);
}

void explain_abort_without_linker() {
  if (!has_linker(variable("PATH")) && !has_linker(kSystemPath)) std::signal(SIGABRT, report_abort);
}

}  // namespace absim::device
