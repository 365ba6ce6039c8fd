// A traffic signal with its programs.
#pragma once

#include <map>
#include <string>
#include <vector>

namespace absim::sumo {

struct Phase {
  double seconds = 0;
  std::string states;      // a letter for each link
  double least = seconds;  // of an actuated phase
  double most = seconds;
  std::vector<int> next;  // none for the one that follows in the list
};

struct SignalProgram {
  struct Running {
    int phase;
    double since;
  };

  int after(int phase) const;
  /// The phase at a `time`, in a run that started at `begin` and has had no traffic.
  Running at(double time, double begin) const;

  double offset = 0;
  std::vector<Phase> phases;
  bool is_actuated = false;
  // SUMO's parameters of those names, in seconds.
  double max_gap = 3;
  double detector_gap = 2;
  double passing_time = 1.9;
};

struct Signal {
  struct Switch {
    double time;
    std::string program;
  };

  /// The program in force at that time.
  const std::string& program_at(double time) const;

  std::map<std::string, SignalProgram> programs;
  std::string first;             // the program before any switch
  std::vector<Switch> switches;  // in order of time
};

}  // namespace absim::sumo
