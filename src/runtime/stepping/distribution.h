// Shares a space among the ranks, and grows their halos: in tiles, or as a graph. Both are
// collective.
#pragma once

#include <span>

#include "runtime/storage/local_populations.h"

namespace absim::runtime {

/// The first time, `seconds` is 0. Later it is this rank's recent time at work, which is then
/// spread over its agents and places. The populations must adopt the new halo.
void partition_space(RankContext& context, const LocalPopulations& populations,
                     std::span<const double> speeds, double seconds);

/// After a step has missed something on some rank. Returns whether any rank holds more than before.
bool grow_halos(RankContext& context, const LocalPopulations& populations,
                const analysis::Effects& effects, const StepReport& worst, int attempt);

}  // namespace absim::runtime
