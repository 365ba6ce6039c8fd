#include "support/energy.h"

#include <dlfcn.h>

#include <algorithm>
#include <filesystem>
#include <fstream>

namespace absim {
namespace {

/// Negative if it cannot be read, as is usual without root.
double number_in(const std::string& path) {
  double value = 0;
  return std::ifstream(path) >> value ? value : -1;
}

template <typename... Args>
bool call(void* library, const char* name, Args... args) {
  void* function = library == nullptr ? nullptr : dlsym(library, name);
  return function != nullptr && reinterpret_cast<int (*)(Args...)>(function)(args...) == 0;
}

/// Of all GPUs; negative if none tells.
double gpu_millijoules(void* nvml) {
  double total = -1;
  void* gpu = nullptr;
  for (unsigned i = 0; call(nvml, "nvmlDeviceGetHandleByIndex_v2", i, &gpu); ++i) {
    unsigned long long used = 0;
    if (call(nvml, "nvmlDeviceGetTotalEnergyConsumption", gpu, &used))
      total = std::max(total, 0.0) + static_cast<double>(used);
  }
  return total;
}

}  // namespace

EnergyMeter::EnergyMeter(const std::string& powercap, const std::string& nvml)
    : nvml_(dlopen(nvml.c_str(), RTLD_LAZY)) {
  std::error_code ignored;
  for (const auto& zone : std::filesystem::directory_iterator(powercap, ignored)) {
    // Other zones are parts of a package, or hold it.
    std::string kind;
    std::ifstream(zone.path() / "name") >> kind;
    if (!zone.path().filename().string().starts_with("intel-rapl:") || !kind.starts_with("package"))
      continue;
    const std::string counter = zone.path() / "energy_uj";
    const Package package{counter, number_in(zone.path() / "max_energy_range_uj"),
                          number_in(counter)};
    if (package.last >= 0) packages_.push_back(package);
  }
  if (!call(nvml_, "nvmlInit_v2")) nvml_ = nullptr;
  gpu_start_ = gpu_millijoules(nvml_);
}

void EnergyMeter::follow_cpus() {
  for (Package& package : packages_) {
    const double now = number_in(package.counter);
    cpu_microjoules_ += now - package.last + (now < package.last ? package.range : 0);
    package.last = now;
  }
}

std::map<std::string, double> EnergyMeter::read() {
  follow_cpus();
  std::map<std::string, double> joules;
  if (!packages_.empty()) joules["cpu"] = cpu_microjoules_ / 1e6;
  if (gpu_start_ >= 0) joules["gpu"] = (gpu_millijoules(nvml_) - gpu_start_) / 1e3;
  return joules;
}

}  // namespace absim
