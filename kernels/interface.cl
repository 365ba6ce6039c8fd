// What the host and the kernels both know. The host compiles this file too.

// The state of a row of agents. A dead row goes at the next sort.
enum { OWNED, GHOST, DEAD };

// What a tile is to a rank, as bits: its own, held as part of its halo, held by others.
enum { MINE = 1, HELD = 2, SHARED = 4 };

// The most lanes that a vector of rows has.
enum { WIDEST = 16 };

typedef struct {
  ulong seed;
  long first_id;
  int timestep;
  int step;
  int serial;  // counts launches from 1
  int first;   // row, or line of a grid
  int rows;
  int run;
  int outbox_rows;
  int counts;      // whether to count the neighbours visited
  int round;       // counts the runs of this step function, for its marks
  int is_marking;  // this launch only makes the marks
  int has_batch;   // of handlers: the Status counts the events, and `rows` only sizes the launch
  int restores;    // of handlers: places first return to their states before the last launch
} Launch;

// Finds the rows of a rank's vertices. Buckets follow it, which give for each value of a vertex's high
// bits where its keys start. Then come the keys, which are ascending vertices, and then their rows.
typedef struct {
  int owned;       // rows; those of ghosts follow
  int with_edges;  // rows
  int first;       // if the own vertices are consecutive, they are no keys
  int consecutive;
  int shift;
  int buckets;
  int keys;
} RowMap;

// -1 if the rank does not hold the vertex.
INLINE int find_row(global const RowMap* map, int vertex) {
  if ((uint)(vertex - map->first) < (uint)map->consecutive) return vertex - map->first;
  global const int* const buckets = (global const int*)(map + 1);
  global const int* const keys = buckets + map->buckets;
  int low = buckets[vertex >> map->shift];
  for (int high = buckets[(vertex >> map->shift) + 1]; low < high;) {
    const int middle = low + (high - low) / 2;
    if (keys[middle] == vertex) return keys[(long)map->keys + middle];
    if (keys[middle] < vertex) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return -1;
}

// Finds rows by id, in one of three ways. If the ids are consecutive, nothing follows. If they have few
// gaps, the row of each id from the first on follows, or -1. Otherwise a hash table of IdSlots does.
typedef struct {
  long first;
  int ids;        // from the first to the last, unless they are hashed
  int has_gaps;
  uint mask;      // of the hash table's slots; 0 without one
  int unused[3];  // so that no slot lies across two cache lines
} IdMap;

// The least and the greatest of some ids, as offsets from `origin` that stop at the limits of an int.
typedef struct {
  long origin;
  int least;
  int greatest;
  int is_consecutive;
} IdRange;

typedef struct {
  long id;
  int row;  // plus one; 0 in a free slot
  int unused;
} IdSlot;

// Sixteen consecutive ids get consecutive slots, so that they share cache lines.
enum { NEXT_SLOT = 17 };
INLINE uint first_slot(long id) { return (uint)(((ulong)id >> 4) * 0x9e3779b97f4a7c15UL >> 32) + (uint)(id & 15); }

// -1 if no row has the id.
INLINE int find_id(global const IdMap* map, long id) {
  if (map->mask == 0) {
    // This has no branch on the id, which could not be predicted.
    const int outside = -(int)((ulong)(id - map->first) >= (ulong)map->ids);
    const int offset = (int)(id - map->first) & ~outside;
    return (map->has_gaps != 0 ? ((global const int*)(map + 1))[offset] : offset) | outside;
  }
  global const IdSlot* const slots = (global const IdSlot*)(map + 1);
  uint at = first_slot(id) & map->mask;
  while (slots[at].row != 0 && slots[at].id != id) at = (at + NEXT_SLOT) & map->mask;
  return slots[at].row - 1;
}

// What step functions have missed of a graph. The vertices follow.
typedef struct {
  int count;
  int room;
  int edges;  // of some ghost
} WantedVertices;

// A bit for each row follows, and then a byte for each; see graph.cl.
typedef struct {
  int active[3];  // rows, in the last round, this one and the next
  int most_active;
  int owned;
  int rows;
} Marks;

// A fault is stored one bit to a word (see status.cl): the agent's id, the value at fault, and
// then the fault's kind and its location in 32 bits each.
enum { FAULT_WORDS = 3 * 64 };

// Ids from 2^31 on do not fit in a key, and are ranked by their low 30 bits.
INLINE uint fault_key(long id) {
  const long rank = id < (1L << 31) ? id : (1L << 30) + id % (1L << 30);
  return ~(uint)rank << 1;
}

// Counters follow it in the buffer: for each population the reach that `near` missed, as the bits
// of a float, then for each outbox its rows.
typedef struct {
  int failed_serial;
  int failed_step;
  int failed_timestep;
  uint fault[FAULT_WORDS];
  int missed;
  int removed;
  int listed;
  int batch;       // events that the event lists have given to the handlers
  uint visits[2];  // the low and the high word
} Status;

// The head of an event, or of a record or fault that a handler leaves. Its members follow it.
// Events are handled in the order of the first four fields.
typedef struct {
  long time;   // the bits of a double, which order as it does
  int depth;   // how many events at this very time led to it
  int sender;  // -1 for main and sequential steps
  int serial;  // among the sender's
  int target;
  int kind;    // an outbox, or FAULT
  int cause;   // from a kernel: which event of its batch; afterwards the round that sent it
} Message;

// A fault has its value in `time`, its kind in `depth` and its location in `target`. A cancellation
// is a copy of the head of an event that should not have been sent.
enum { FAULT = -1, CANCELLATION = -2, RESTORATION = -3, UNUSED = -4 };

// The lists of one place, as numbers of nodes; see event_lists.cl.
typedef struct {
  int pending;     // a heap
  int arrived;     // since the last round
  int history;     // handled events that may yet be undone, the latest first
  int cancelling;  // cancellations that are yet to be sent
  int restored;    // an undone event, to whose saved state the place must return
  int id;
  int handled;  // events, for the balancing of ranks
} PlaceLists;

typedef struct {
  long time;
  long cancellation;  // the earliest that is yet to be sent
  int depth;
  int unused;
} Earliest;

enum { RUNNING, LAST_ROUND, DONE };

// The state of an engine that runs on the device. All times are the bits of doubles.
typedef struct {
  Earliest earliest;  // its time is the global virtual time
  long limit;         // of this round's window
  long furthest;      // of the limits so far
  long end;
  long window;
  long widest;  // window
  long all_rounds;
  long all_handled;
  long all_undone;
  long all_committed;
  int handled;  // these three count the events of one round
  int undone;
  int committed;
  int phase;
  int is_optimistic;
  int is_full;     // what the handlers have sent does not fit, so all kernels wait for the host
  int batch;       // the events of the last round
  int sent;        // and the messages
  int kind;        // of its first event
  int deepest;     // the greatest depth that this round takes
  int words;       // of a message
  int node_words;  // the message, its links and a saved state
  int nodes;       // a power of two
  uint taken;      // from the ring of free nodes
  uint returned;   // to it
  int available;   // nodes, as the round began
  int room;        // for messages that are sent
  int leaving;     // nodes that wait for the host
} EventRound;

// How many rows a population or an outbox has, where the host does not know; see counts.cl.
typedef struct {
  int first;  // 0, so that the first two ints are the starts of one group
  int rows;
  int owned;
} Tally;

// What rows are sorted by, from the most significant on. Each has a bit in a set of fields.
enum { BY_GROUP, BY_VERTEX, BY_VALUE, BY_ID, BY_SERIAL, SORT_FIELDS };
enum { DESCENDING_VALUES = 1 << SORT_FIELDS };

// A GPU ranks the rows of a small group by comparing all pairs. Larger groups are crowded.
enum { SMALL_GROUP = 64, RADIX_DIGITS = 256 };

typedef struct {
  int groups;
  int largest;
} Crowding;

// One population, as the host hands it to the `timesteps` kernel and gets it back.
typedef struct {
  int rows;
  int owned;
  int is_sorted;
} RowCounts;

typedef struct {
  long stages;       // that are done
  long agent_steps;  // of the timesteps after the first
  long has_appended;   // from the last of them
} Progress;

// Cells along three axes, numbered from `origin`, of which `count` are kept from `first` on.
// Points beyond those belong to the outermost. A halo that wraps lies at both ends of an axis, so
// the cell numbered `gap` may also stand for the `skipped` ones after it.
typedef struct {
  real origin[3];
  real scale[3];
  int first[3];
  int count[3];
  int gap[3];
  int skipped[3];
} Lattice;

// How the lines of a grid are cut into segments; see src/runtime/space/slabs.h. Two ints follow for
// each x: its segment, and its offset in that.
typedef struct {
  int segments;  // in a line; 0 if lines are whole
  // These describe the rank's own part of each of its lines.
  int first_x;
  int width;
  int first_segment;
  int last_segment;
  int last_offset;  // of that segment's first place from `first_x`
} LineCuts;

#define SEGMENT_OF(cuts) ((global const int*)((cuts) + 1))
#define OFFSET_OF(cuts) (SEGMENT_OF(cuts) + 1)

// Agents are sorted by cell, which puts them in neighbour order: axis 0 runs along a strip.
typedef struct {
  Lattice cells;
  real low[3];
  real period[3];  // 0 unless the space wraps
  real reach;      // how far the halo extends; negative if there is none
  real stride;     // how far apart along a strip the agents of one vector may share a search
  int shift;       // on a graph, each cell holds 2^shift vertices
} Index;

// The result of one work-item's part of a reduction. A sum of floats is held exactly, in limbs of
// 32 bits with room for carries.
enum { LIMBS = 68 };
enum { COUNT_EQUAL, SUM, LEAST, GREATEST, ROWS, SQUARES };
enum { BOOLS, INTS, LONGS, FLOATS, DOUBLES };

typedef struct {
  long rows;
  long value;  // most reductions need no more than these two
  long nans;
  long infinities[2];  // positive, negative
  long limbs[LIMBS];
} Partial;

enum { REDUCED_COLUMNS = 16 };  // in one launch

enum { LARGEST_GROUP = 256, SCAN_BLOCK = 1024 };  // for kernels/work_groups.cl

typedef struct {
  long wanted;
  int op;
  int type;
  int values;  // which of the launch's columns
  int keys;    // the column with each row's group, or -1 if there is only one
  int groups;
  int stride;  // longs in each group's Partial
  int offset;  // of the first group's, among the work-item's longs
  int unused;
} Reduction;

// Never decreases with x, which is what makes searches exact. NaN falls in the first cell.
INLINE int cell_along(const Lattice* lattice, int axis, real x) {
  const real first = (real)lattice->first[axis];
  const int skipped = lattice->skipped[axis];
  const real last = (real)(lattice->first[axis] + lattice->count[axis] + skipped - 1);
  const real t = (x - lattice->origin[axis]) * lattice->scale[axis];
  const int cell = (int)(t > last ? last : (t > first ? t : first)) - lattice->first[axis];
  const int beyond = cell > lattice->gap[axis] ? cell - lattice->gap[axis] : 0;
  return cell - (beyond < skipped ? beyond : skipped);
}

INLINE int strip_of(const Lattice* lattice, real y, real z) {
  return cell_along(lattice, 2, z) * lattice->count[1] + cell_along(lattice, 1, y);
}

INLINE int cell_of(const Lattice* lattice, real x, real y, real z) {
  return strip_of(lattice, y, z) * lattice->count[0] + cell_along(lattice, 0, x);
}
