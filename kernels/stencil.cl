// Among several ranks a line of a grid may lie anywhere, or be missing. A stencil finds the lines
// around its own once, so that the loop along the line has no look-ups.

// A grid of this many places is likely to exceed the caches.
enum { LARGE_GRID = 1 << 20 };

// A line of this many vectors gains more from aligning them than one more vector costs.
enum { LONG_LINE = 24 };

// Finds the row that a line would have at x = 0, if the rank holds it along its own slab. Segments that are
// next to each other are stored so, unless one is missing between them. `cuts` is null if lines are whole.
INLINE bool find_line(int* row, global Status* status, global const int* tiles, global uchar* wanted,
                      global const LineCuts* cuts, int line) {
  const int first = cuts ? line * cuts->segments + cuts->first_segment : line;
  const int last = cuts ? line * cuts->segments + cuts->last_segment : line;
  *row = tiles[first] - (cuts ? cuts->first_x : 0);
  if (tiles[first] >= 0 && (!cuts || tiles[last] == tiles[first] + cuts->last_offset)) return true;
  for (int tile = first; tile <= last; ++tile) want_tile(status, wanted, tile);
  return false;
}

// Fills `window` with those rows, in ascending (z, y). False if the rank lacks a line.
INLINE bool find_lines(int* window, global Status* status, global const int* tiles, global uchar* wanted,
                       global const LineCuts* cuts, int2 line, int2 reach, int2 size, bool periodic) {
  bool has_all = true;
  for (int dz = -reach.y; dz <= reach.y; ++dz) {
    for (int dy = -reach.x; dy <= reach.x; ++dy, ++window) {
      const int y = periodic ? (line.x + dy + size.x) % size.x : line.x + dy;
      const int z = periodic ? (line.y + dz + size.y) % size.y : line.y + dz;
      *window = cuts ? -cuts->first_x : 0;
      if (y >= 0 && y < size.x && z >= 0 && z < size.y)
        has_all &= find_line(window, status, tiles, wanted, cuts, z * size.x + y);
    }
  }
  return has_all;
}
