// The energy that this node has used, where the system reports it.
#pragma once

#include <map>
#include <string>
#include <vector>

namespace absim {

class EnergyMeter {
 public:
  /// The arguments name where RAPL's counters and NVIDIA's library are.
  explicit EnergyMeter(const std::string& powercap = "/sys/class/powercap",
                       const std::string& nvml = "libnvidia-ml.so.1");

  /// Joules so far under "cpu" and "gpu", if they are known.
  std::map<std::string, double> read();
  /// The counters of CPUs wrap within minutes, so this must be called often. Those of GPUs do not,
  /// and are slow to read.
  void follow_cpus();

 private:
  struct Package {
    std::string counter;
    double range;
    double last;
  };

  std::vector<Package> packages_;
  double cpu_microjoules_ = 0;
  void* nvml_;
  double gpu_start_ = 0;
};

}  // namespace absim
