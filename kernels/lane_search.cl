// A `near` in which each of WIDTH lanes has candidates of its own. Agents that are few beside those
// they seek lie far apart, and a shared search would compare each with all that lie between them.

#define LISTED 4  // neighbours of each lane, at most, between two visits

#define PREFETCH_ROWS(column, rows) \
  SCALAR_LOOP for (int i = (rows).x; i < (rows).y; i += 64 / sizeof(*(column))) PREFETCH((column) + i)

typedef struct {
  Int first[3];  // cell
  Int last[3];
  Int next;  // row, in the present strip
  Int end;
  int dy;  // the next strip, from each lane's first
  int dz;
  Int count;
  Int rows[LISTED];
} V(LaneSearch);

// Whether the lanes lie far enough apart for this search, and none of them looks across a periodic edge.
INLINE bool V(are_apart)(const Index* index, Int live, real radius, Real x, Real y, Real z) {
  const Real at[3] = {x, y, z};
  bool are_apart = false;
  UNROLL for (int axis = 0; axis < 2 + MAY_HAVE_DEPTH; ++axis) {
    const real low = V(least)(live, at[axis]);
    const real high = -V(least)(live, -at[axis]);
    const real margin = PADDED(radius) + (fabs(index->low[axis]) + index->period[axis]) * SLACK;
    if (MAY_WRAP && !(low - margin > index->low[axis] && high + margin < index->low[axis] + index->period[axis]))
      return false;
    are_apart |= high - low > 4 * fabs(radius);
  }
  return are_apart;
}

INLINE V(LaneSearch) V(search_in_lanes)(const Index* index, real radius, Real x, Real y, Real z) {
  const Real at[3] = {x, y, z};
  V(LaneSearch) search;
  UNROLL for (int axis = 0; axis < 3; ++axis) {
    const bool is_flat = axis == 2 && !MAY_HAVE_DEPTH;
    search.first[axis] = is_flat ? (Int)(0) : V(cells_along)(&index->cells, axis, at[axis] - PADDED(radius));
    search.last[axis] = is_flat ? (Int)(0) : V(cells_along)(&index->cells, axis, at[axis] + PADDED(radius));
  }
  search.next = search.end = 0;
  search.dy = search.dz = 0;
  return search;
}

// Agents are stepped strip by strip, so a vector will soon need the rows just above this one's. They are
// too scattered for the processor to foresee. Returns the first and the end.
INLINE int2 V(rows_ahead)(const V(LaneSearch) * search, const Index* index, global const int* starts) {
  enum { MOST_ROWS = 512 };
  const int y = search->last[1].s0 + 1;
  const int first = search->first[0].s0;
  const int end = search->last[0][WIDTH - 1] + 1;
  if (y >= index->cells.count[1] || (uint)(end - first) > MOST_ROWS) return 0;
  global const int* const strip = starts + (search->last[2].s0 * index->cells.count[1] + y) * index->cells.count[0];
  PREFETCH_ROWS(strip + index->cells.count[0], (int2)(first, end));
  return (int2)(strip[first], LESSER(strip[end], strip[first] + MOST_ROWS));
}

// Moves all lanes on to their next strip. False if none has one.
INLINE bool V(next_strips)(V(LaneSearch) * search, const Index* index, global const int* starts, Int live) {
  if (!SOME(live & (search->first[1] + search->dy <= search->last[1]))) {
    search->dy = 0;
    ++search->dz;
  }
  const Int y = search->first[1] + search->dy++;
  const Int z = search->first[2] + search->dz;
  if (!SOME(live & (z <= search->last[2]))) return false;
  const Int has_strip = live & (y <= search->last[1]) & (z <= search->last[2]);
  const Int strip = (z * index->cells.count[1] + y) * index->cells.count[0];
  search->next = V(GATHER)(Int, FROM_COLUMN, starts, (strip + search->first[0]) & has_strip);
  search->end = V(GATHER)(Int, FROM_COLUMN, starts, (strip + search->last[0] + 1) & has_strip);
  return true;
}

// Lists each lane's next neighbours, in neighbour order, until one lane's list is full. False if there are none.
INLINE bool V(list_neighbours)(V(LaneSearch) * search, const Index* index, global const int* starts,
                               global const real* xs, global const real* ys, global const real* zs, Int live,
                               real radius, Real x, Real y, Real z) {
  const real limit = PADDED(radius) * PADDED(radius);
  Int count = 0;
  Int rows[LISTED] = {0};
  do {
    SCALAR_LOOP for (Int left; SOME(left = live & (search->next < search->end)) && !SOME(count == LISTED);) {
      const Int row = search->next & left;
      const Real dx = x - V(GATHER)(Real, FROM_COLUMN, xs, row);
      const Real dy = y - V(GATHER)(Real, FROM_COLUMN, ys, row);
      const Real dz = MAY_HAVE_DEPTH ? z - V(GATHER)(Real, FROM_COLUMN, zs, row) : R(0);
      UNROLL for (int i = 0; i < LISTED; ++i) rows[i] = count == i ? row : rows[i];
      count -= left & CAST(int, dx * dx + dy * dy + dz * dz <= limit);
      search->next -= left;
    }
  } while (!SOME(count == LISTED) && V(next_strips)(search, index, starts, live));
  search->count = count;
  UNROLL for (int i = 0; i < LISTED; ++i) search->rows[i] = rows[i];
  return SOME(count > 0);
}
