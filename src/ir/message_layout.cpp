#include "ir/message_layout.h"

namespace absim::ir {

int first_leaf(const Outbox& outbox) {
  return outbox.event.empty() ? Outbox::kLeaves : Outbox::kEventLeaves;
}

int word_of(const Outbox& outbox, int column) {
  int word = kHeadWords;
  for (int i = first_leaf(outbox); i < column; ++i) word += outbox.columns[i].width;
  return word;
}

int message_words(const Program& program) {
  int words = kHeadWords;
  for (const Outbox& outbox : program.outboxes) {
    if (outbox.population < 0)
      words = std::max(words, word_of(outbox, static_cast<int>(outbox.columns.size())));
  }
  return words;
}

}  // namespace absim::ir
