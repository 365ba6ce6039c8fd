// Among several ranks a line of a grid may lie anywhere, or be missing. A stencil finds the lines
// around its own once, so that the loop along the line has no look-ups.

// A grid of this many places is likely to exceed the caches.
enum { LARGE_GRID = 1 << 20 };

// Fills `window` with their first rows, in ascending (z, y). False if the rank lacks one.
INLINE bool find_lines(int* window, global Status* status, global const int* tiles,
                       global uchar* wanted, int2 line, int2 reach, int2 size, bool periodic) {
  bool has_all = true;
  for (int dz = -reach.y; dz <= reach.y; ++dz) {
    for (int dy = -reach.x; dy <= reach.x; ++dy) {
      const int y = periodic ? (line.x + dy + size.x) % size.x : line.x + dy;
      const int z = periodic ? (line.y + dz + size.y) % size.y : line.y + dz;
      const bool exists = y >= 0 && y < size.x && z >= 0 && z < size.y;
      *window = exists ? tiles[z * size.x + y] : 0;
      if (*window++ >= 0) continue;
      want_tile(status, wanted, z * size.x + y);
      has_all = false;
    }
  }
  return has_all;
}
