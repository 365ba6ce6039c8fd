// A choice that one run has measured, kept in a small file for the next run of the same work.
#pragma once

#include <array>
#include <optional>

#include "runtime/dispatch/assignment.h"

namespace absim::dispatch {

struct Choice {
  std::array<Assignment, 2> candidates;  // the best device alone, and its rival
  int chosen = 0;
  double alone_seconds = 0;  // of a timestep
};

/// Nothing if the file is missing, or does not fit the workload.
std::optional<Choice> recall(const std::string& path, const Workload& workload);
/// A file that cannot be written costs only time, so that is no error.
void remember(const std::string& path, const Choice& choice);

}  // namespace absim::dispatch
