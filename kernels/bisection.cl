// Narrows the candidates of search.cl by bisecting a column of positions.

// The first row in [begin, end) that lies beyond `limit`, or at it if `or_at`.
OUTLINED OVERLOADED int first_beyond(COLUMN const real* along, int begin, int end, real limit, bool or_at) {
  while (begin < end) {
    const int middle = begin + (end - begin) / 2;
    if (along[middle] > limit || (or_at && along[middle] == limit)) {
      end = middle;
    } else {
      begin = middle + 1;
    }
  }
  return begin;
}

// The rows of one part of one strip. Where agents crowd, cells alone would give too many.
INLINE OVERLOADED int candidates(const Index* index, global const int* starts, COLUMN const real* along,
                      const Search* search, int y, int z, int part, int* end) {
  const Span x = search->spans[0];
  global const int* strip = starts + (z * index->cells.count[1] + y) * index->cells.count[0];
  const int begin = strip[part == 0 ? x.first : x.resume];
  *end = strip[(part == 0 && x.gap >= 0 ? x.gap : x.last) + 1];
  if (*end - begin <= 96) return begin;
  const real low = MAY_WRAP && x.gap >= 0 && part == 0 ? -INFINITY : search->low;
  const real high = part == 1 ? INFINITY : search->high;
  if (!(low <= high)) return begin;
  *end = first_beyond(along, begin, *end, high, false);
  return first_beyond(along, begin, *end, low, true);
}

// The rows on one vertex.
INLINE OVERLOADED int first_on_vertex(const Index* index, global const int* starts,
                           COLUMN const real* vertices, int vertex, int* end) {
  global const int* const cell = starts + (vertex >> index->shift) - index->cells.first[1];
  *end = cell[1];
  if (index->shift == 0) return cell[0];
  *end = first_beyond(vertices, cell[0], cell[1], (real)(vertex + 1), true);
  return first_beyond(vertices, cell[0], *end, (real)vertex, true);
}

// The first row of an element whose offset is at least `offset`. An agent that asks about its own offset
// needs no search, since that row is its own, or just before it.
INLINE OVERLOADED int first_at_offset(COLUMN const real* offsets, int begin, int end, real offset, int own) {
  if (own >= begin && own < end && offsets[own] == offset) {
    while (own > begin && offsets[own - 1] == offset) --own;
    return own;
  }
  if (begin == end || offsets[end - 1] < offset) return end;
  SCALAR_LOOP for (int count = end - begin; count > 1; count -= count / 2)
    begin += offsets[begin + count / 2 - 1] < offset ? count / 2 : 0;
  return begin;
}
