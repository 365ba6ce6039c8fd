// What step functions need in order to reach agents anywhere: messages, distant rows and rosters.
#pragma once

#include <deque>

#include "analysis/effects.h"
#include "codegen/signature.h"
#include "runtime/storage/distant_rows.h"
#include "runtime/storage/mailboxes.h"

namespace absim::runtime {

class Interactions {
 public:
  Interactions(RankContext& context, const LocalPopulations& populations);

  Mailboxes mailboxes;
  std::deque<DistantRows> distant;  // by population

  /// Collective. Before a step's first launch, while no agent is between two ranks.
  void prepare_rosters(const analysis::Effects& effects);

  /// Collective. Before each launch of a step, once its agents are in their rows.
  void prepare(const ir::Step& step, const analysis::Effects& effects);

  device::Buffer buffer(const codegen::Argument& argument) const;

 private:
  struct Roster {
    std::pair<int64_t, int64_t> versions;  // of the members and of the column
    device::Buffer ids;
  };

  RankContext& context_;
  const LocalPopulations& populations_;
  std::map<int, Roster> rosters_;
};

}  // namespace absim::runtime
