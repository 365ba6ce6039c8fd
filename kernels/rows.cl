// Moves rows of any type about, and finds those that other ranks need.

#define COPY_ROWS(type, target, source)                                     \
  {                                                                         \
    global type* const out = (global type*)to;                              \
    global const type* const in = (global const type*)from;                 \
    const long width = row_bytes / sizeof(type);                            \
    if (width == 1) {                                                       \
      SCALAR_LOOP FOR_RUN(i, count, run) out[target] = in[source];          \
    } else {                                                                \
      FOR_RUN(i, count, run) {                                              \
        SCALAR_LOOP for (int k = 0; k < width; ++k) {                       \
          out[(target) * width + k] = in[(source) * width + k];             \
        }                                                                   \
      }                                                                     \
    }                                                                       \
  }

#define COPY_COLUMN(target, source)                            \
  if (row_bytes % 8 == 0) COPY_ROWS(ulong, target, source)     \
  else if (row_bytes % 4 == 0) COPY_ROWS(uint, target, source) \
  else COPY_ROWS(uchar, target, source)

// Gathers the named `rows` of some columns, or scatters to them. On the side where they lie close
// together, each column starts at its offset. Unused columns have rows of 0 bytes. If there is a Tally,
// no more rows are copied than it counts.
kernel void copy_rows(int most, int run, global const Tally* restrict tally, int has_tally,
                      global const int* restrict rows, int scatters, int8 sizes, long8 offsets,
                      global const uchar* from0, global uchar* to0, global const uchar* from1, global uchar* to1,
                      global const uchar* from2, global uchar* to2, global const uchar* from3, global uchar* to3,
                      global const uchar* from4, global uchar* to4, global const uchar* from5, global uchar* to5,
                      global const uchar* from6, global uchar* to6, global const uchar* from7, global uchar* to7) {
  const int count = has_tally ? min(most, tally->rows) : most;
  SCALAR_LOOP for (int column = 0; column < 8; ++column) {
    const int row_bytes = ONE_OF_EIGHT(column, sizes.s);
    if (row_bytes == 0) return;
    const long offset = ONE_OF_EIGHT(column, offsets.s);
    global const uchar* const from = ONE_OF_EIGHT(column, from) + (scatters ? offset : 0);
    global uchar* const to = ONE_OF_EIGHT(column, to) + (scatters ? 0 : offset);
    if (scatters) {
      COPY_COLUMN(rows[i], i)
    } else {
      COPY_COLUMN(i, rows[i])
    }
  }
}

kernel void number_rows(int rows, int run, long first, global long* ids) {
  FOR_RUN(row, rows, run) ids[row] = first + row;
}

// A tile is a cell of the lattice, or a segment of a line if the lines are cut.
INLINE int tiles_in_strip(const Lattice* tiles, global const LineCuts* cuts) {
  return cuts->segments > 0 ? cuts->segments : tiles->count[0];
}

INLINE int tile_along(const Lattice* tiles, global const LineCuts* cuts, int axis, real x) {
  const int cell = cell_along(tiles, axis, x);
  return axis == 0 && cuts->segments > 0 ? SEGMENT_OF(cuts)[2 * cell] : cell;
}

INLINE int tile_of(const Lattice* tiles, global const LineCuts* cuts, real x, real y, real z) {
  return strip_of(tiles, y, z) * tiles_in_strip(tiles, cuts) + tile_along(tiles, cuts, 0, x);
}

kernel void count_tiles(int rows, int run, Lattice tiles, global const LineCuts* cuts, global const real* x,
                        global const real* y, global const real* z, global const uchar* state,
                        global int* counts) {
  FOR_RUN(row, rows, run) {
    if (state[row] == OWNED) atomic_inc(&counts[tile_of(&tiles, cuts, x[row], y[row], z[row])]);
  }
}

enum { STRETCH = 32 };

#define real8 JOIN(real, 8)

// The least of sign * values[0 .. STRETCH), without those of dead rows.
INLINE real least_of(global const real* values, real sign, global const uchar* state) {
  real8 least = INFINITY;
  UNROLL for (int i = 0; i < STRETCH; i += 8) {
    const real8 next = sign * LOAD(real, 8, values + i);
    least = (CONVERT(JOIN(signed_word, 8), LOAD(uchar, 8, state + i)) != DEAD) & (next < least) ? next : least;
  }
  least.lo = LESSER(least.lo, least.hi);
  least.s01 = LESSER(least.s01, least.s23);
  return LESSER(least.s0, least.s1);
}

// Sorted agents lie close together, so the box around a stretch of them touches few tiles.
// `foreign` counts the tiles before each that are not the rank's alone.
INLINE bool is_all_mine(const Lattice* tiles, global const LineCuts* cuts, global const real* x, global const real* y,
                        global const real* z, global const uchar* state, global const int* foreign) {
  uchar states = 0;
  UNROLL for (int i = 0; i < STRETCH; ++i) states |= state[i];
  if (states & GHOST) return false;
  global const real* const axes[3] = {x, y, z};
  int low[3] = {0, 0, 0};
  int high[3] = {0, 0, 0};
  UNROLL for (int axis = 0; axis < 3; ++axis) {
    if (tiles->count[axis] == 1) continue;
    low[axis] = tile_along(tiles, cuts, axis, least_of(axes[axis], 1, state));
    high[axis] = tile_along(tiles, cuts, axis, -least_of(axes[axis], -1, state));
    if (high[axis] < low[axis]) return false;  // all are dead
  }
  if ((high[1] - low[1] + 1) * (high[2] - low[2] + 1) > STRETCH) return false;
  int found = 0;
  SCALAR_LOOP for (int k = low[2]; k <= high[2]; ++k) {
    SCALAR_LOOP for (int j = low[1]; j <= high[1]; ++j) {
      global const int* line = foreign + (k * tiles->count[1] + j) * tiles_in_strip(tiles, cuts);
      found += line[high[0] + 1] - line[low[0]];
    }
  }
  return found == 0;
}

// Lists the rows whose tile concerns another rank. If agents have `moved`, the old ghosts go, and
// an agent that has left the rank's tiles stays only as a ghost, or not at all.
kernel void list_boundary(int rows, int run, Lattice tiles, global const LineCuts* restrict cuts,
                          global const real* restrict x,
                        global const real* restrict y, global const real* restrict z,
                        global uchar* restrict state, global const uchar* restrict roles,
                        global const int* restrict foreign, int moved,
                        global Status* status, global int* restrict listed_rows,
                        global int* restrict listed_tiles) {
  const int end = RUN_END(rows, run);
  for (int row = RUN_BEGIN(rows, run); row < end; ++row) {
#ifndef GPU_SHAPE
    if (row % STRETCH == 0 && end - row >= STRETCH &&
        is_all_mine(&tiles, cuts, x + row, y + row, z + row, state + row, foreign)) {
      row += STRETCH - 1;
      continue;
    }
#endif
    const int tile = tile_of(&tiles, cuts, x[row], y[row], z[row]);
    const int role = roles[tile];
    if (state[row] == OWNED && role == MINE) continue;
    if (moved && state[row] == GHOST) state[row] = DEAD;
    if (state[row] == DEAD) continue;
    if (!(role & MINE)) state[row] = role & HELD ? GHOST : DEAD;
    const int slot = run >= rows ? status->listed++ : atomic_inc(&status->listed);
    listed_rows[slot] = row;
    listed_tiles[slot] = tile;
  }
}

// The same on a graph. `is_shared` tells which of the rank's own vertices others hold.
kernel void list_on_vertices(int rows, int run, global const real* restrict vertices,
                             global uchar* restrict state, global const RowMap* restrict map,
                             global const uchar* restrict is_shared, int moved, global Status* status,
                             global int* restrict listed_rows, global int* restrict listed_vertices) {
  FOR_RUN(row, rows, run) {
    if (moved && state[row] == GHOST) state[row] = DEAD;
    if (state[row] == DEAD) continue;
    const int vertex = (int)vertices[row];
    const int held = find_row(map, vertex);
    const bool is_own = (uint)held < (uint)map->owned;
    if (is_own && !is_shared[held]) continue;
    if (moved && !is_own) state[row] = DEAD;
    const int slot = run >= rows ? status->listed++ : atomic_inc(&status->listed);
    listed_rows[slot] = row;
    listed_vertices[slot] = vertex;
  }
}

// After a round of conflict resolution, only agents near one that returned need to be judged again.
// On a graph the radius is 0, and `along` is searched whole.
kernel void mark_rivals(int rows, int run, Index index, real radius, int whole_strips,
                        global const int* starts, global const real* x, global const real* y,
                        global const real* z, global const uchar* returns, global uchar* skipped) {
  FOR_RUN(row, rows, run) {
    if (!returns[row]) continue;
    Search search = search_around(&index, radius, x[row], y[row], z[row]);
    if (whole_strips) search.low = NAN;
    FOR_CANDIDATES(rival, search, &index, starts, x) skipped[rival] = 0;
  }
}

// A fixed amount of work, by which ranks compare their devices.
kernel void time_probe(int count, int run, global uint* restrict sink) {
  FOR_RUN(i, count, run) {
    uint x = i;
    for (int k = 0; k < 64; ++k) x = (x ^ (x >> 7)) * 0x9e3779b1U;
    sink[i] = x;
  }
}

// Hides the rows that are not in the interior, or those that are, by making them ghosts. A vector
// of rows is stored whole, so rows are judged in groups of the widest vector.
kernel void split_interior(int groups, int run, int rows, Lattice tiles, global const LineCuts* cuts,
                           global const real* x, global const real* y, global const real* z, global const uchar* roles,
                      global const uchar* state, global uchar* interior, global uchar* boundary) {
  FOR_RUN(group, groups, run) {
    const int end = min(rows, (group + 1) * WIDEST);
    bool is_inside = true;
    for (int row = group * WIDEST; row < end; ++row) {
      is_inside &= roles[tile_of(&tiles, cuts, x[row], y[row], z[row])] == MINE;
    }
    for (int row = group * WIDEST; row < end; ++row) {
      interior[row] = is_inside ? state[row] : GHOST;
      boundary[row] = is_inside ? GHOST : state[row];
    }
  }
}
