// What a policy has measured and decided, for the result file.
#pragma once

#include <string>
#include <vector>

namespace absim::dispatch {

struct Entry {
  int32_t timestep = 0;
  std::string event;  // docs/devices.md lists them
  std::string step;
  std::string device;
  double value = 0;
  std::string reason;
};

struct Log {
  void add(const std::string& event, const std::string& step, const std::string& device,
           double value, const std::string& reason = "") {
    entries.push_back({timestep, event, step, device, value, reason});
  }

  int32_t timestep = 0;
  std::vector<Entry> entries;
};

}  // namespace absim::dispatch
