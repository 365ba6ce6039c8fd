// Finds the candidates for `near` in an Index, in neighbour order and each once. They are a
// superset: the distance test is part of the step function.

// A model whose space does not wrap, or is flat, defines these as 0. That leaves less to compile.
#ifndef MAY_WRAP
#define MAY_WRAP 1
#endif
#ifndef MAY_HAVE_DEPTH
#define MAY_HAVE_DEPTH 1
#endif

// Cells from `first` to `last`. Where the space wraps, those between `gap` and `resume` are left out.
typedef struct {
  int first;
  int last;
  int gap;
  int resume;
} Span;

typedef struct {
  Span spans[3];
  real low;  // along the strips. With a gap, `high` ends the first part and `low` starts the second
  real high;
} Search;

// A radius with room for the rounding errors of the distance test, and for squares that underflow.
#define SLACK ((real)(SINGLE ? 0x1p-20f : 0x1p-48f))
#define PADDED(radius) (fabs(radius) * (1 + SLACK) + (real)0x1p-60f)

INLINE Span span_of(const Index* index, int axis, real low, real high) {
  const Lattice* cells = &index->cells;
  const real period = index->period[axis];
  Span span = {0, cells->count[axis] - 1, -1, -1};
  if (MAY_WRAP && period > 0) {
    const real slack = (fabs(index->low[axis]) + period) * SLACK;
    low -= slack;
    high += slack;
    if (!(high - low < period)) return span;
    const bool under = low < index->low[axis];
    if (under || high >= index->low[axis] + period) {
      const int gap = cell_along(cells, axis, under ? high : high - period);
      const int resume = cell_along(cells, axis, under ? low + period : low);
      if (gap + 1 < resume) {
        span.gap = gap;
        span.resume = resume;
      }
      return span;
    }
  }
  span.first = cell_along(cells, axis, low);
  span.last = cell_along(cells, axis, high);
  return span;
}

INLINE Search search_box(const Index* index, const real low[3], const real high[3]) {
  const Span flat = {0, 0, -1, -1};
  Search search = {{span_of(index, 0, low[0], high[0]), span_of(index, 1, low[1], high[1]),
                    MAY_HAVE_DEPTH ? span_of(index, 2, low[2], high[2]) : flat},
                   low[0], high[0]};
  // Positions along a strip may say nothing of which rows to pass over.
  bool is_unordered = index->shift > 0;
  const real period = index->period[0];
  if (MAY_WRAP && period > 0) {
    const real slack = (fabs(index->low[0]) + period) * SLACK;
    search.low -= slack;
    search.high += slack;
    const bool under = search.low < index->low[0];
    const bool over = search.high >= index->low[0] + period;
    is_unordered = (under || over) && search.spans[0].gap < 0;
    search.low += under ? period : 0;
    search.high -= over ? period : 0;
  }
  if (is_unordered) search.low = search.high = NAN;
  return search;
}

INLINE Search search_around(const Index* index, real radius, real x, real y, real z) {
  const real r = PADDED(radius);
  const real low[3] = {x - r, y - r, z - r};
  const real high[3] = {x + r, y + r, z + r};
  return search_box(index, low, high);
}

#define FOR_SPAN(i, span) \
  SCALAR_LOOP for (int i = (span).first; i <= (span).last; \
                   i = MAY_WRAP && i == (span).gap ? (span).resume : i + 1)

// Rows ascend, so a search can be taken up again at a `first` row.
#define FOR_CANDIDATES_FROM(first, row, search, index, starts, along) \
  FOR_SPAN(row##_z, (search).spans[2]) \
  FOR_SPAN(row##_y, (search).spans[1]) \
  SCALAR_LOOP for (int row##_part = 0; row##_part < (MAY_WRAP && (search).spans[0].gap >= 0 ? 2 : 1); \
                   ++row##_part) \
    SCALAR_LOOP for (int row##_end, \
                     row##_begin = candidates(index, starts, along, &(search), row##_y, row##_z, \
                                              row##_part, &row##_end), \
                     row = row##_begin < (first) ? (first) : row##_begin; \
                     row < row##_end; ++row)

#define FOR_CANDIDATES(row, search, index, starts, along) \
  FOR_CANDIDATES_FROM(0, row, search, index, starts, along)

#define CELL_AT(index, x, y, z) \
  ((((z) - (index)->cells.first[2]) * (index)->cells.count[1] + (y) - (index)->cells.first[1]) * \
   (index)->cells.count[0] + (x) - (index)->cells.first[0])

// A coordinate of a periodic grid, less the cells that the rank's index skips before it.
#define WITHOUT_GAP(index, axis, at) \
  ((at) - ((at) > (index)->cells.first[axis] + (index)->cells.gap[axis] ? (index)->cells.skipped[axis] : 0))

// The rows in one cell: on a place of a grid, or on an element of a graph.
#define FOR_OCCUPANTS(row, index, starts, x, y, z) \
  for (int row##_cell = CELL_AT(index, x, y, z), \
           row = (starts)[row##_cell], row##_end = (starts)[row##_cell + 1]; \
       row < row##_end; ++row)

// Those on an element from an offset on, and those before it. `own` is the stepped row, or -1.
#define FOR_ONWARDS(row, index, starts, offsets, element, offset, own)                                    \
  SCALAR_LOOP for (int row##_cell = (element) - (index)->cells.first[1], row##_end = (starts)[row##_cell + 1], \
                   row = first_at_offset(offsets, (starts)[row##_cell], row##_end, offset, own);          \
                   row < row##_end; ++row)
#define FOR_BACKWARDS(row, index, starts, offsets, element, offset, own)                                  \
  SCALAR_LOOP for (int row##_cell = (element) - (index)->cells.first[1], row##_begin = (starts)[row##_cell], \
                   row = first_at_offset(offsets, row##_begin, (starts)[row##_cell + 1], offset, own) - 1; \
                   row >= row##_begin; --row)

// The same on a vertex, which may share its cell with others. `vertices` is that part of the positions.
#define FOR_ON_VERTEX(row, index, starts, vertices, vertex) \
  for (int row##_end, row = first_on_vertex(index, starts, vertices, vertex, &row##_end); \
       row < row##_end; ++row)
