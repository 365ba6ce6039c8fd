// Where the receivers of a step function's messages can be, as far as its code tells. If they are
// all on neighbouring ranks, the messages can be delivered without a collective.
#pragma once

#include "ir/program.h"

namespace absim::analysis {

struct Receivers {
  enum class Kind {
    Anywhere,
    Found,    // by a `near` or an `on` of the step `finder`, so the rank has them or their ghosts
    Senders,  // of the messages that the step handles
  };
  Kind kind = Kind::Anywhere;
  int finder = -1;
};

Receivers receivers_of(const ir::Program& program, int step, int outbox);

}  // namespace absim::analysis
