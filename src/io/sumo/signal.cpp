#include "io/sumo/signal.h"

#include <cmath>

namespace absim::sumo {

int SignalProgram::after(int phase) const {
  return phases[phase].next.empty() ? (phase + 1) % static_cast<int>(phases.size())
                                    : phases[phase].next.front();
}

SignalProgram::Running SignalProgram::at(double time, double begin) const {
  double cycle = 0;
  for (const Phase& phase : phases) cycle += phase.seconds;
  Running running{0, offset + cycle * std::floor((begin - offset) / cycle)};
  while (running.phase + 1 < std::ssize(phases) &&
         running.since + phases[running.phase].seconds <= begin)
    running.since += phases[running.phase++].seconds;
  // An actuated phase that is under way starts afresh.
  if (is_actuated && phases[running.phase].least < phases[running.phase].most)
    running.since = begin;

  std::map<int, double> starts;  // by phase, to skip whole cycles
  while (true) {
    if (const auto [last, is_new] = starts.emplace(running.phase, running.since); !is_new) {
      const double period = running.since - last->second;
      running.since += period * std::floor((time - running.since) / period);
      starts.clear();
    }
    const double seconds =
        is_actuated ? phases[running.phase].least : phases[running.phase].seconds;
    if (running.since + seconds > time) return running;
    running = {after(running.phase), running.since + seconds};
  }
}

const std::string& Signal::program_at(double time) const {
  const std::string* program = &first;
  for (const Switch& each : switches) {
    if (each.time <= time) program = &each.program;
  }
  return *program;
}

}  // namespace absim::sumo
