// Lists, for each vector of agents that stand still, where its neighbours are.
//
// A pattern is a run of entries (offset in rows, the lanes that have a neighbour there, as bits),
// ascending and so in neighbour order. patterns[0].x counts the entries, and patterns[1 + v] holds
// the first and the end of vector v's. The first is 0 for a vector that must search for itself.

enum { LONGEST_PATTERN = 160 };

// The test that `near` is lowered to, operation for operation.
INLINE bool is_near(const Index* index, real radius, int axes, global const real* const at[3],
                    int a, int b) {
  real sum = 0;
  UNROLL for (int axis = 0; axis < 3; ++axis) {
    if (axis == axes) break;
    real d = at[axis][a] - at[axis][b];
    if (index->period[axis] > 0) d = shortest(d, index->period[axis]);
    sum += d * d;
  }
  return sum <= radius * radius;
}

// Merges one agent's neighbours into a pattern. False if they do not fit in one.
INLINE bool add_lane(int2* pattern, int* length, const Index* index, real radius, int axes,
                     global const int* starts, global const real* const at[3], int row, int lane) {
  const Search search =
      search_around(index, radius, at[0][row], at[1][row], axes == 3 ? at[2][row] : 0);
  int i = 0;
  FOR_CANDIDATES(other, search, index, starts, at[0]) {
    if (!is_near(index, radius, axes, at, row, other)) continue;
    while (i < *length && pattern[i].x < other - row) ++i;
    if (i == *length || pattern[i].x > other - row) {
      // The whole vector is loaded from there, so it may not begin before the first row.
      if (*length == LONGEST_PATTERN || other < lane) return false;
      SCALAR_LOOP for (int k = (*length)++; k > i; --k) pattern[k] = pattern[k - 1];
      pattern[i] = (int2)(other - row, 0);
    }
    pattern[i].y |= 1 << lane;
  }
  return true;
}

kernel void find_patterns(int vectors, int run, int rows, int lanes, Index index, real radius,
                          int axes, global const int* starts, global const real* x,
                          global const real* y, global const real* z, global const uchar* state,
                          int room, global int2* patterns) {
  global const real* const at[3] = {x, y, z};
  int2 kept = 0;  // the pattern before, which this one usually repeats
  FOR_RUN(vector, vectors, run) {
    int2 pattern[LONGEST_PATTERN];
    int length = 0;
    bool fits = true;
    SCALAR_LOOP for (int lane = 0; lane < lanes && fits; ++lane) {
      const int row = vector * lanes + lane;
      if (row < rows && state[row] == OWNED)
        fits = add_lane(pattern, &length, &index, radius, axes, starts, at, row, lane);
    }
    bool repeats = fits && length == kept.y - kept.x;
    SCALAR_LOOP for (int i = 0; i < length && repeats; ++i) {
      repeats = as_long(pattern[i]) == as_long(patterns[kept.x + i]);
    }
    if (!repeats) {
      // Looking first keeps the count from overflowing once the room is used up.
      global int* const used = (global int*)patterns;
      const int first = fits && atomic_or(used, 0) < room ? atomic_add(used, length) : room;
      kept = first + length < room ? (int2)(first, first + length) + 1 + vectors : (int2)(0);
      SCALAR_LOOP for (int i = kept.x; i < kept.y; ++i) patterns[i] = pattern[i - kept.x];
    }
    patterns[1 + vector] = kept;
  }
}
