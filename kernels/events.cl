// What a kernel of handlers needs. Messages are rows of `words` longs, and each takes one slot.

#define MESSAGE(rows, words, i) ((global Message*)((rows) + (long)(i) * (words)))
#define SLOT(type, row, word) (*(global type*)((global long*)(row) + (word)))

INLINE int events_of(const Launch* launch, global const Status* status) {
  return launch->has_batch ? status->batch : launch->rows;
}

// How many of the events a work-item takes.
INLINE int run_of(const Launch* launch, int events) {
  return launch->has_batch ? events / ((launch->rows - 1) / launch->run + 1) + 1 : launch->run;
}

// Rows that do not fit are still counted, and the engine runs the batch again with more room.
INLINE global Message* leave_message(global Status* status, const Launch* launch, global long* sent,
                                     int words, int kind, int cause) {
  const int slot = count_up(&status->listed, 1, launch);
  global Message* message = MESSAGE(sent, words, min((uint)slot, (uint)launch->outbox_rows));
  message->kind = kind;
  message->cause = cause;
  return message;
}

INLINE void describe_fault(global Message* message, int kind, int location, long value) {
  message->depth = kind;
  message->target = location;
  message->time = value;
}
