// What step functions need on a graph. A rank holds some of its vertices, each in a row; see RowNumbers.

// Asks for a vertex to be added to the halo. Those that do not fit in the list are asked for again.
static void want_vertex(global Status* status, global WantedVertices* wanted, int vertex) {
  const int slot = atomic_inc(&wanted->count);
  if ((uint)slot < (uint)wanted->room) ((global int*)(wanted + 1))[slot] = vertex;
  status->missed = 1;
}

static void want_edges(global Status* status, global WantedVertices* wanted) {
  wanted->edges = 1;
  status->missed = 1;
}

// Some vertices may have thousands of times the edges of others. So work-items take runs of rows with
// equal work, and not of equal length. This is where the run starts that would start at `position`.
OUTLINED int row_by_work(global const int* starts, int rows, int position) {
  enum { EDGES_FOR_A_ROW = 4 };
  if (position == 0 || position == rows) return position;
  const long all = starts[rows] - starts[0] + (long)EDGES_FOR_A_ROW * rows;
  const long wanted = all / rows * position + all % rows * position / rows;
  int low = 0;
  for (int high = rows; low < high;) {
    const int middle = low + (high - low) / 2;
    if (starts[middle] - starts[0] + (long)EDGES_FOR_A_ROW * middle < wanted) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return low;
}

#define ROW_BY_WORK(launch, starts, position) \
  ((launch).first + row_by_work((starts) + (launch).first, (launch).rows, position))
#define FOR_STEP_BY_WORK(i, launch, starts)                                          \
  for (int i = ROW_BY_WORK(launch, starts, RUN_BEGIN((launch).rows, (launch).run)), \
           end = ROW_BY_WORK(launch, starts, RUN_END((launch).rows, (launch).run)); \
       i < end; ++i)

// A bit for each row says whether it is active. The bits fit in a cache where the members would not.
#define ACTIVE_BITS(marks) ((global uint*)((marks) + 1))
#define FOR_ROWS_OF_WORD(row, bit, number, marks) \
  for (int bit = 0, row = 32 * (number), bits_end = LESSER(32, (marks)->rows - row); bit < bits_end; ++bit, ++row)

INLINE bool is_active(global const Marks* marks, int row) { return ACTIVE_BITS(marks)[row >> 5] >> (row & 31) & 1; }

// Marks spare a vertex its loop over edges if no neighbour is active; see analysis/idle_loops.h. A mark
// is the low byte of the round that made it. An old one that looks new only costs time, so marks are
// never cleared.
#define MARK(marks, row) (((global uchar*)(ACTIVE_BITS(marks) + (marks)->rows / 32 + 1))[row])

// Marking pays only while few are active. That is judged by the last round's count.
INLINE bool uses_marks(global const Marks* marks, const Launch* launch) {
  return marks->active[(launch->round + 2) % 3] <= marks->most_active;
}

INLINE bool may_have_active_neighbour(global const Marks* marks, const Launch* launch, int row) {
  return (MARK(marks, row) == (uchar)launch->round) | !uses_marks(marks, launch);
}

// A ghost has no edges of its own. `readers` lists the rank's own rows that have an edge to each.
INLINE void mark_neighbours(global Marks* marks, const Launch* launch, int row,
                            global const int* starts, global const int* targets,
                            global const int* readers) {
  const bool is_ghost = row >= marks->owned;
  global const int* const range = is_ghost ? readers + (row - marks->owned) : starts + row;
  global const int* const others = is_ghost ? readers : targets;
  global uchar* const bytes = &MARK(marks, 0);
  SCALAR_LOOP for (int i = range[0], end = range[1]; i < end; ++i) bytes[others[i]] = (uchar)launch->round;
}

// Returns how many of the word's rows are active.
INLINE int note_active(global Marks* marks, const Launch* launch, int number, uint bits, global const int* starts,
                       global const int* targets, global const int* readers) {
  ACTIVE_BITS(marks)[number] = bits;
  SCALAR_LOOP for (uint left = uses_marks(marks, launch) ? bits : 0; left != 0; left &= left - 1)
    mark_neighbours(marks, launch, 32 * number + 31 - clz(left & -left), starts, targets, readers);
  return popcount(bits);
}

INLINE void count_active(global Marks* marks, const Launch* launch, int active) {
  if (active > 0) atomic_add(&marks->active[launch->round % 3], active);
  if (RUN_NUMBER == 0) marks->active[(launch->round + 1) % 3] = 0;
}
