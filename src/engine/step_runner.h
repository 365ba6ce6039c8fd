// Sees one step function through on all ranks.
//
// A step function writes to spare columns, so it can always be run again. That is how the engine
// finds out what a model needs: if the step reaches beyond the halo or overfills an outbox, these
// grow and it runs once more.
#pragma once

#include "engine/agents.h"
#include "engine/step_launcher.h"

namespace absim::engine {

class StepRunner {
 public:
  StepRunner(Site& site, const Residents& residents, StepLauncher& launcher)
      : model_(site.model),
        processor_(site.processor),
        site_(site),
        residents_(residents),
        launcher_(launcher) {}

  /// As World::run.
  Mail run(int step);
  void note_new_partition() { interiors_.clear(); }

 private:
  StepLauncher::Results launch(int step, bool reports);

  /// The longest run of places that no other rank holds. They most likely need no halo either, and
  /// are stepped while it is on its way.
  Range interior_of(int step);

  // These return whether anything has grown.
  bool grow_halos(const analysis::Effects& effects, const Report& worst, int attempt);
  bool grow_outboxes(int step, const Report& worst);

  Mail commit(int step, const StepLauncher::Results& results, const Report& own,
              const Report& worst);
  std::vector<Agents*> all_agents() const;

  const ir::Model& model_;
  Processor& processor_;
  Site& site_;
  const Residents& residents_;
  StepLauncher& launcher_;
  std::map<int, Range> interiors_;  // by step
  std::set<int> far_sighted_;       // steps whose interior has turned out to need the halo
};

}  // namespace absim::engine
