// How many rows a step function can append, as far as its code tells. With room for that many, the
// host need not wait to learn whether they have fitted.
#pragma once

#include <optional>

#include "ir/program.h"

namespace absim::analysis {

struct MostAppends {
  double for_row = 0;
  double for_message = 0;  // that the step handles
};

/// To all its outboxes together. Nothing if it appends in a loop of unknown length.
std::optional<MostAppends> most_appends(const ir::Step& step);

/// Whether the messages that a handler sends can lead to more messages for it.
bool sends_in_a_cycle(const ir::Program& program, int step);

}  // namespace absim::analysis
