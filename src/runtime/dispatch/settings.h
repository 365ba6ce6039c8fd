// The scenario's keys under [dispatch] that the policies read.
#pragma once

#include <cstdint>
#include <string>

namespace absim::dispatch {

struct Settings {
  std::string policy = "online";  // or "leader", "static"
  std::string engine;       // of events: "conservative", "optimistic", or empty to leave it open
  std::string event_lists;  // "host", "device", or empty to leave it open
  bool remembers = true;
  int32_t profile_steps = 20;
  int32_t check_every = 100;
  double threshold = 0.4;
  double epoch_seconds = 0.5;
};

}  // namespace absim::dispatch
