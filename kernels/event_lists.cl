// Pending events, saved states and cancellations on the device, after GPUTW (Liu and Andelfinger, 2017).
//
// A work-item owns the lists of a place. Their nodes come from one pool, so that any list can have any
// length. A node holds a message, its Links and a saved state, and number 0 stands for none. A round is:
// merge_arrivals, plan_round, take_events, the model's handlers, deliver_messages and close_round.
// No kernel both takes and reuses free nodes, or both adds to and empties the lists of arrivals.

typedef struct {
  int left;  // in a heap
  int right;
  int next;  // in a list
  int sent;  // by a handled event: a list of its records, its fault, and a cancellation for each event
} Links;

typedef struct {
  global EventRound* round;
  global long* nodes;
  global int* ring;  // of free nodes
  int words;
  int node_words;
} Pool;

INLINE Pool pool_of(global EventRound* round, global long* nodes, global int* ring) {
  const Pool pool = {round, nodes, ring, round->words, round->node_words};
  return pool;
}

INLINE global Message* message_of(const Pool* pool, int node) {
  return (global Message*)(pool->nodes + (long)node * pool->node_words);
}

INLINE global Links* links_of(const Pool* pool, int node) {
  return (global Links*)((global long*)message_of(pool, node) + pool->words);
}

INLINE global long* state_of(const Pool* pool, int node) { return (global long*)(links_of(pool, node) + 1); }
INLINE int state_words(const Pool* pool) { return pool->node_words - pool->words - sizeof(Links) / sizeof(long); }

INLINE void copy_words(global void* to, global const void* from, int words) {
  for (int i = 0; i < words; ++i) ((global long*)to)[i] = ((global const long*)from)[i];
}

INLINE int new_node(const Pool* pool, global const void* message) {
  const int node = pool->ring[atomic_inc(&pool->round->taken) & (pool->round->nodes - 1)];
  copy_words(message_of(pool, node), message, pool->words);
  return node;
}

INLINE void free_node(const Pool* pool, int node) {
  message_of(pool, node)->kind = UNUSED;
  pool->ring[atomic_inc(&pool->round->returned) & (pool->round->nodes - 1)] = node;
}

INLINE bool is_going(global const EventRound* round) { return round->phase != DONE && !round->is_full; }

// Negative if `a` is handled first, and 0 if neither is.
INLINE int compare_events(global const Message* a, global const Message* b) {
  if (a->time != b->time) return a->time < b->time ? -1 : 1;
  if (a->depth != b->depth) return a->depth < b->depth ? -1 : 1;
  if (a->sender != b->sender) return a->sender < b->sender ? -1 : 1;
  return a->serial < b->serial ? -1 : a->serial > b->serial;
}

// A cancellation comes just before its event.
INLINE bool is_above(global const Message* a, global const Message* b) {
  const int order = compare_events(a, b);
  return order != 0 ? order < 0 : (a->cause != b->cause ? a->cause < b->cause : a->kind == CANCELLATION);
}

// Joins two skew heaps (Sleator and Tarjan, 1986).
INLINE int meld(const Pool* pool, int a, int b) {
  int root = 0;
  for (int parent = 0;;) {
    const bool takes_b = a == 0 || (b != 0 && is_above(message_of(pool, b), message_of(pool, a)));
    const int top = takes_b ? b : a;
    b = takes_b ? a : b;
    if (parent == 0) root = top;
    if (parent != 0) links_of(pool, parent)->left = top;
    if (b == 0) return root;
    a = links_of(pool, top)->right;
    links_of(pool, top)->right = links_of(pool, top)->left;
    parent = top;
  }
}

INLINE void push_pending(const Pool* pool, global PlaceLists* place, int node) {
  links_of(pool, node)->left = links_of(pool, node)->right = 0;
  place->pending = meld(pool, place->pending, node);
}

INLINE int pop_pending(const Pool* pool, global PlaceLists* place) {
  const int node = place->pending;
  place->pending = meld(pool, links_of(pool, node)->left, links_of(pool, node)->right);
  return node;
}

INLINE void drop_cancelled(const Pool* pool, global PlaceLists* place) {
  while (place->pending != 0 && message_of(pool, place->pending)->kind == CANCELLATION) {
    for (int i = 0; i < 2; ++i) free_node(pool, pop_pending(pool, place));
  }
}

// To its place, or to the host if another rank has that.
INLINE void post_node(const Pool* pool, int node, global const IdMap* rows, global PlaceLists* places,
                      global int* leaving) {
  const int row = find_id(rows, message_of(pool, node)->target);
  if (row < 0) leaving[atomic_inc(&pool->round->leaving)] = node;
  if (row >= 0) links_of(pool, node)->next = atomic_xchg(&places[row].arrived, node);
}

INLINE void undo_latest(const Pool* pool, global PlaceLists* place) {
  const int node = place->history;
  place->history = links_of(pool, node)->next;
  for (int sent = links_of(pool, node)->sent, next; sent != 0; sent = next) {
    next = links_of(pool, sent)->next;
    global const Message* const message = message_of(pool, sent);
    if (message->kind == CANCELLATION) {
      links_of(pool, sent)->next = place->cancelling;
      place->cancelling = sent;
      continue;
    }
    if (message->kind == FAULT) free_node(pool, message->cause);
    free_node(pool, sent);
  }
  push_pending(pool, place, node);
  place->restored = node;
  place->id = message_of(pool, node)->target;
  atomic_inc(&pool->round->undone);
}

INLINE Earliest earlier(Earliest a, Earliest b) {
  const bool takes_b = b.time < a.time || (b.time == a.time && b.depth < a.depth);
  const Earliest both = {takes_b ? b.time : a.time, min(a.cancellation, b.cancellation), takes_b ? b.depth : a.depth};
  return both;
}

// The result is that of the first work-item.
INLINE Earliest earliest_in_group(local Earliest* parts, Earliest own) {
  for (int distance = 1; distance < ITEMS; distance *= 2) {
    parts[ITEM] = own;
    barrier(CLK_LOCAL_MEM_FENCE);
    if (ITEM % (2 * distance) == 0 && ITEM + distance < ITEMS) own = earlier(own, parts[ITEM + distance]);
    barrier(CLK_LOCAL_MEM_FENCE);
  }
  return own;
}

// Rolls back where an arrival is late, and leaves the earliest time of each work-group.
kernel void merge_arrivals(int count, global EventRound* round, global long* nodes, global int* ring,
                           global PlaceLists* places, global Earliest* partials) {
  local Earliest parts[LARGEST_GROUP];
  const Pool pool = pool_of(round, nodes, ring);
  Earliest own = {LONG_MAX, LONG_MAX, INT_MAX};
  for (long row = RUN_NUMBER; row < count && is_going(round); row += get_global_size(0)) {
    global PlaceLists* const place = places + row;
    while (place->arrived != 0) {
      const int node = place->arrived;
      place->arrived = links_of(&pool, node)->next;
      while (place->history != 0 && compare_events(message_of(&pool, place->history), message_of(&pool, node)) >= 0)
        undo_latest(&pool, place);
      push_pending(&pool, place, node);
    }
    drop_cancelled(&pool, place);
    for (int node = place->cancelling; node != 0; node = links_of(&pool, node)->next)
      own.cancellation = min(own.cancellation, message_of(&pool, node)->time);
    if (place->pending == 0) continue;
    const Earliest top = {message_of(&pool, place->pending)->time, LONG_MAX, message_of(&pool, place->pending)->depth};
    own = earlier(own, top);
  }
  own = earliest_in_group(parts, own);
  if (ITEM == 0) partials[GROUP] = own;
}

INLINE void choose_window(global EventRound* round) {
  const Earliest earliest = round->earliest;
  const long now = round->earliest.time = min(earliest.time, earliest.cancellation);
  const long wide = min(as_long(as_double(now) + as_double(round->window)), round->end);
  round->deepest = round->is_optimistic || wide > now ? INT_MAX : earliest.depth;
  // Nothing is handled while a cancellation is the earliest of all, so that it can catch up.
  round->limit = now >= round->end || earliest.cancellation == now ? 0 : max(wide, now + 1);
  round->furthest = max(round->furthest, round->limit);
  if (now >= round->end && earliest.cancellation == LONG_MAX) round->phase = LAST_ROUND;
  round->available = round->returned - round->taken;
}

// One work-group. With no partial results, it takes the earliest time that the ranks have agreed on.
kernel void plan_round(int count, global EventRound* round, global const Earliest* partials, int chooses) {
  local Earliest parts[LARGEST_GROUP];
  Earliest own = {LONG_MAX, LONG_MAX, INT_MAX};
  for (int i = ITEM; i < count; i += ITEMS) own = earlier(own, partials[i]);
  own = earliest_in_group(parts, own);
  if (ITEM != 0 || !is_going(round)) return;
  if (count > 0) round->earliest = own;
  if (chooses) choose_window(round);
}

// Events before the global virtual time are final, and so are their records and faults.
INLINE void collect_fossils(const Pool* pool, global PlaceLists* place, global int* leaving) {
  global int* link = &place->history;
  while (*link != 0 && message_of(pool, *link)->time >= pool->round->earliest.time) link = &links_of(pool, *link)->next;
  int committed = 0;
  for (; *link != 0; ++committed) {
    const int node = *link;
    *link = links_of(pool, node)->next;
    for (int sent = links_of(pool, node)->sent; sent != 0; sent = links_of(pool, sent)->next) {
      if (message_of(pool, sent)->kind == CANCELLATION) {
        free_node(pool, sent);
      } else {
        leaving[atomic_inc(&pool->round->leaving)] = sent;
      }
    }
    free_node(pool, node);
  }
  if (committed > 0) atomic_add(&pool->round->committed, committed);
}

// Takes the events of the window from the heap, as a list in their order.
INLINE int take_due(const Pool* pool, global PlaceLists* place, int* count) {
  int first = 0;
  for (int last = 0; place->pending != 0; ++*count) {
    global const Message* const top = message_of(pool, place->pending);
    if (top->time >= pool->round->limit || top->depth > pool->round->deepest) break;
    const int node = pop_pending(pool, place);
    if (last == 0) first = node;
    if (last != 0) links_of(pool, last)->next = node;
    last = node;
    drop_cancelled(pool, place);
  }
  return first;
}

// Fills the inbox of the handlers. `taken` gets the node of each event in it.
kernel void take_events(int count, int run, global EventRound* round, global long* nodes, global int* ring,
                        global PlaceLists* places, global const IdMap* rows, global int* leaving,
                        global Status* status, global long* inbox, global long* saved, global int* taken) {
  if (count == 0 || !is_going(round)) return;
  const Pool pool = pool_of(round, nodes, ring);
  FOR_RUN(row, count, run) {
    global PlaceLists* const place = places + row;
    collect_fossils(&pool, place, leaving);
    while (place->cancelling != 0) {
      const int node = place->cancelling;
      place->cancelling = links_of(&pool, node)->next;
      post_node(&pool, node, rows, places, leaving);
    }
    int due = 0;
    int node = take_due(&pool, place, &due);
    if (due == 0 && place->restored == 0) continue;

    long at = atomic_add(&status->batch, due + (place->restored != 0));
    atomic_add(&round->handled, due);
    place->handled += due;
    if (place->restored != 0) {
      global Message* const restoration = (global Message*)(inbox + at * pool.words);
      restoration->kind = RESTORATION;
      restoration->target = place->id;
      copy_words(saved + at * state_words(&pool), state_of(&pool, place->restored), state_words(&pool));
      taken[at++] = place->restored = 0;
    }
    for (; due > 0; --due, ++at) {
      global Links* const links = links_of(&pool, node);
      const int next = links->next;
      copy_words(inbox + at * pool.words, message_of(&pool, node), pool.words);
      if (round->is_optimistic) {
        links->sent = 0;
        links->next = place->history;
        taken[at] = place->history = node;
      } else {
        free_node(&pool, node);
      }
      node = next;
    }
  }
}

// Each message may need two nodes.
INLINE bool has_room(global const EventRound* round, int sent) {
  return (uint)sent <= (uint)round->room && 2L * sent <= round->available;
}

// A fault's `cause` becomes a node with a copy of the event that met it.
kernel void deliver_messages(int items, int run, global EventRound* round, global long* nodes, global int* ring,
                             global PlaceLists* places, global const IdMap* rows, global int* leaving,
                             global const Status* status, global const long* inbox, global const long* saved,
                             global const int* taken, global const long* sent, global const uchar* is_event) {
  if (items == 0 || !is_going(round) || !has_room(round, status->listed)) return;
  const Pool pool = pool_of(round, nodes, ring);
  const int stride = (items - 1) / run + 1;
  if (RUN_NUMBER >= stride) return;
  for (long i = RUN_NUMBER; i < status->batch && round->is_optimistic; i += stride) {
    if (taken[i] != 0) copy_words(state_of(&pool, taken[i]), saved + i * state_words(&pool), state_words(&pool));
  }
  for (long i = RUN_NUMBER; i < status->listed; i += stride) {
    int node = new_node(&pool, sent + i * pool.words);
    global Message* const message = message_of(&pool, node);
    const long cause = message->cause;
    message->cause = message->kind == FAULT ? new_node(&pool, inbox + cause * pool.words) : round->all_rounds % INT_MAX;
    if (message->kind >= 0 && is_event[message->kind]) {
      const int event = node;
      node = round->is_optimistic ? new_node(&pool, message) : 0;
      if (node != 0) message_of(&pool, node)->kind = CANCELLATION;
      post_node(&pool, event, rows, places, leaving);
    } else if (!round->is_optimistic) {
      leaving[atomic_inc(&round->leaving)] = node;
    }
    if (round->is_optimistic) links_of(&pool, node)->next = atomic_xchg(&links_of(&pool, taken[cause])->sent, node);
  }
}

// A GPU has work-items to spare, so it bears more undone work than the host's engine does.
INLINE void adjust_window(global EventRound* round) {
  const long history = round->all_handled - round->all_undone - round->all_committed;
  double window = as_double(round->window);
  if (4L * round->undone > round->handled || history > (1 << 22)) {
    window *= 0.7;
  } else if (10L * round->undone < round->handled) {
    window *= 1.2;
  }
  round->window = clamp(as_long(window), as_long(as_double(round->widest) * 1e-15), round->widest);
}

kernel void close_round(int one, int run, global EventRound* round, global Status* status,
                        global const Message* inbox) {
  if (RUN_NUMBER >= one || !is_going(round)) return;
  round->batch = status->batch;
  round->sent = status->listed;
  status->batch = status->listed = 0;
  round->is_full = !has_room(round, round->sent);
  if (round->is_full) return;
  if (round->batch > 0 && inbox->kind >= 0) round->kind = inbox->kind;
  round->all_rounds += round->phase == RUNNING;
  round->all_handled += round->handled;
  round->all_undone += round->undone;
  round->all_committed += round->is_optimistic ? round->committed : round->handled;
  if (round->is_optimistic) adjust_window(round);
  round->handled = round->undone = round->committed = 0;
  if (round->phase == LAST_ROUND) round->phase = DONE;
}

// The host has made sure that there are nodes enough.
kernel void import_messages(int count, int run, global EventRound* round, global long* nodes, global int* ring,
                            global PlaceLists* places, global const IdMap* rows, global int* leaving,
                            global const long* messages) {
  const Pool pool = pool_of(round, nodes, ring);
  FOR_RUN(i, count, run) post_node(&pool, new_node(&pool, messages + (long)i * pool.words), rows, places, leaving);
}

kernel void export_messages(int count, int run, global EventRound* round, global long* nodes, global int* ring,
                            global const int* leaving, global long* messages) {
  const Pool pool = pool_of(round, nodes, ring);
  FOR_RUN(i, count, run) {
    copy_words(messages + (long)i * pool.words, message_of(&pool, leaving[i]), pool.words);
    free_node(&pool, leaving[i]);
  }
}

// Makes the ring of a larger pool: the `free` nodes of the old one, and then all the new ones.
kernel void extend_ring(int count, int run, int old_nodes, uint old_taken, int free, global const int* old_ring,
                        int node_words, global long* nodes, global int* ring) {
  FOR_RUN(i, count, run) {
    const int node = ring[i] = i < free ? old_ring[(old_taken + i) & (old_nodes - 1)] : old_nodes + i - free;
    ((global Message*)(nodes + (long)node * node_words))->kind = UNUSED;
  }
}
