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
  int counts;        // whether to count the neighbours visited
  int visible_rows;  // an edge that leads to a later row counts as leaving the halo
} Launch;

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

// A fault has its value in `time`, its kind in `depth` and its location in `target`.
enum { FAULT = -1 };

// One population, as the host hands it to the `timesteps` kernel and gets it back.
typedef struct {
  int rows;
  int owned;
  int is_sorted;
} RowCounts;

typedef struct {
  long stages;       // that are done
  long agent_steps;  // of the timesteps after the first
  long has_appended;     // from the last of them
} Progress;

// Cells along three axes, numbered from `origin`, of which `count` are kept from `first` on.
// Points beyond those belong to the outermost.
typedef struct {
  real origin[3];
  real scale[3];
  int first[3];
  int count[3];
} Lattice;

// Agents are sorted by cell, which puts them in neighbour order: axis 0 runs along a strip.
typedef struct {
  Lattice cells;
  real low[3];
  real period[3];  // 0 unless the space wraps
  real reach;      // how far the halo extends; negative if there is none
  real stride;     // how far apart along a strip the agents of one vector may share a search
} Index;

// The result of one work-item's part of a reduction. A sum of floats is held exactly, in limbs of
// 32 bits with room for carries.
enum { LIMBS = 68 };
enum { COUNT_EQUAL, SUM, LEAST, GREATEST };
enum { BOOLS, INTS, LONGS, FLOATS, DOUBLES };

typedef struct {
  long value;
  long nans;
  long infinities[2];  // positive, negative
  long limbs[LIMBS];
} Partial;

// Never decreases with x, which is what makes searches exact. NaN falls in the first cell.
INLINE int cell_along(const Lattice* lattice, int axis, real x) {
  const real first = (real)lattice->first[axis];
  const real last = (real)(lattice->first[axis] + lattice->count[axis] - 1);
  const real t = (x - lattice->origin[axis]) * lattice->scale[axis];
  return (int)(t > last ? last : (t > first ? t : first)) - lattice->first[axis];
}

INLINE int cell_of(const Lattice* lattice, real x, real y, real z) {
  const int strip = cell_along(lattice, 2, z) * lattice->count[1] + cell_along(lattice, 1, y);
  return strip * lattice->count[0] + cell_along(lattice, 0, x);
}
