// Where the columns of an outbox lie in the messages that handlers take and leave.
#pragma once

#include "ir/program.h"

namespace absim::ir {

/// The Message of kernels/interface.cl fills the first words. Each further scalar has one to
/// itself.
constexpr int kHeadWords = 4;

int first_leaf(const Outbox& outbox);
int word_of(const Outbox& outbox, int column);
/// Enough for every event and record of the model.
int message_words(const Program& program);

}  // namespace absim::ir
