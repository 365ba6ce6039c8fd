#include "runtime/device/driver_settings.h"

#include <pthread.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <map>
#include <optional>

#include "runtime/device/description.h"
#include "runtime/device/pocl.h"
#include "support/strings.h"

namespace absim::device {
namespace {

struct Variable {
  std::optional<std::string> before;
  std::string value;
};

std::map<std::string, Variable>& driver_variables() {
  static std::map<std::string, Variable> variables;
  return variables;
}

bool is_set(const char* name) { return std::getenv(name) != nullptr; }

/// The user's own setting stands, as does that with which the drivers have started.
void suggest(const char* name, const std::string& value) {
  if (!is_set(name) && !driver_variables().contains(name)) set_driver_variable(name, value);
}

}  // namespace

void limit_threads(int threads, bool has_first_cores) {
  // PoCL would start a thread for every core of the machine, whatever this rank is bound to.
  bool is_users_count = false;
  for (const char* name : {"POCL_MAX_PTHREAD_COUNT", "POCL_CPU_MAX_CU_COUNT"}) {
    is_users_count |= is_set(name);
    suggest(name, std::to_string(threads));
  }
  // Threads that sleep between kernels can share one core for seconds. PoCL pins thread i to core
  // i, which is right only if those cores are the rank's.
  if (!is_users_count && threads > 1 && has_first_cores) suggest("POCL_AFFINITY", "1");
  // Its usual device hands every kernel to other threads, which takes longer than a small one runs.
  // With its simplest, absim shares only those kernels that gain from it. That setting would hide a
  // GPU that PoCL drives.
  if (!is_set("POCL_DEVICES") && !pocl_may_drive_gpu()) suggest("POCL_DEVICES", "basic");
  // PoCL's signal handler would hide a division by zero in absim itself; the kernels never divide
  // by zero.
  suggest("POCL_SIGFPE_HANDLER", "0");
  find_linker();
  enlarge_stacks();
}

int host_threads() {
  static const int threads = [] {
    const char* count = std::getenv("POCL_MAX_PTHREAD_COUNT");
    if (count == nullptr || !driver_variables().contains("POCL_DEVICES")) return 1;
    return static_cast<int>(std::clamp<int64_t>(parse_integer(count).value_or(1), 1, 1024));
  }();
  return threads;
}

void enlarge_stacks() {
  constexpr size_t kStackBytes = size_t{64} << 20;
  rlimit stack{};
  getrlimit(RLIMIT_STACK, &stack);
  stack.rlim_cur = std::max(stack.rlim_cur, std::min<rlim_t>(kStackBytes, stack.rlim_max));
  setrlimit(RLIMIT_STACK, &stack);

  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, kStackBytes);
  pthread_setattr_default_np(&attributes);
  pthread_attr_destroy(&attributes);
}

void set_driver_variable(const std::string& name, const std::string& value) {
  const char* before = std::getenv(name.c_str());
  driver_variables()[name] = {before != nullptr ? std::optional(before) : std::nullopt, value};
  setenv(name.c_str(), value.c_str(), 1);
}

void restore_environment() {
  // PoCL sets this one itself, as it starts.
  const bool has_plugin_path = is_set("HWLOC_PLUGINS_PATH");
  list_devices();
  if (!has_plugin_path) unsetenv("HWLOC_PLUGINS_PATH");
  for (const auto& [name, variable] : driver_variables()) {
    const char* now = std::getenv(name.c_str());
    if (now == nullptr || now != variable.value) continue;
    variable.before ? setenv(name.c_str(), variable.before->c_str(), 1) : unsetenv(name.c_str());
  }
}

std::vector<std::string> environment_of_drivers() {
  std::vector<std::string> all;
  for (const auto& [name, variable] : driver_variables())
    all.push_back(name + "=" + variable.value);
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string text = *entry;
    if (!driver_variables().contains(text.substr(0, text.find('=')))) all.push_back(text);
  }
  return all;
}

}  // namespace absim::device
