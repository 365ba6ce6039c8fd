// Runs several timesteps of a grid at once, if every step function is a plain stencil.
//
// A line needs only the lines near it from the launch before. So a band of lines goes through all
// the launches while it is in the cache, with each launch a little behind the one before (time
// skewing). That works for the inner lines of a rank, which get fewer with each launch. The other
// lines follow afterwards, one launch at a time, with the usual exchange of halos between them.
//
// The launches take turns at the usual buffers. None overwrites a line that an earlier one has yet
// to read, because it stays at least a stencil's reach behind, and as far inside.
#pragma once

#include "runtime/stepping/step_launcher.h"

namespace absim::runtime {

class TimeSkewing {
 public:
  /// Collective.
  TimeSkewing(RankContext& context, const LocalPopulations& populations, StepLauncher& launcher);

  /// Collective. As World::run_stages, but it may run no stage at all. The first timestep after
  /// each partition is left to the StepRunner, which grows the halos. Stencils then never miss.
  StagesRun run(size_t first, int64_t most);

  void note_new_partition() { stages_since_partition_ = 0; }

 private:
  struct Launch {
    int step;
    int32_t timestep;
    std::vector<std::vector<device::Buffer>> columns;  // of each population, before the launch
    StepLauncher::Results results;
  };

  /// Leaves the stores as they will be after the launches.
  std::vector<Launch> plan(size_t first, int64_t count);
  std::vector<std::vector<device::Buffer>> columns() const;
  void use(const std::vector<std::vector<device::Buffer>>& columns) const;
  void launch(const Launch& planned, Range lines) const;

  /// The longest run of the rank's lines that are next to each other in the grid.
  Range consecutive_lines() const;

  /// Those of the lines that the launch with this number can take without any others.
  Range inner(size_t number) const;
  void run_inner(const std::vector<Launch>& launches) const;

  RankContext& context_;
  const LocalPopulations& populations_;
  StepLauncher& launcher_;
  bool applies_ = false;
  int32_t reach_ = 0;  // of any step, in lines
  size_t line_bytes_ = 0;
  int64_t stages_since_partition_ = 0;
  Range lines_;  // the consecutive ones
};

}  // namespace absim::runtime
